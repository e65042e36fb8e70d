local job = load('job', args.id)
if job then cancel_job(job) end

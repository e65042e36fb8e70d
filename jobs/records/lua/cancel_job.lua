local job = load('job', args.id)
if job then cancel_job(job) end
return redis.call('HGETALL', key('job', args.id))

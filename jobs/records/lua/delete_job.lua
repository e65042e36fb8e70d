local job = load('job', args.id)
if not job then return 'ok' end
if not has_ended(job) then return 'active' end
if job.study then return 'study' end
if exists(key('needed-by', job.id)) then return 'needed' end
delete_job(job)
return 'ok'

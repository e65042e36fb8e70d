-- Set fields of a job unless it has been deleted.
local job = load('job', args.id)
if not job then return 0 end
update(job, args.fields)
if args.fields.archived then redis.call('DEL', key('progress', job.id)) end
return 1

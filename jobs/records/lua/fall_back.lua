-- For a job that has ended on the damaged checkpoint args.saved.
local job = load('job', args.id)
if job and job.saved == args.saved and not job.archived then fall_back(job) end

-- The only write an attempt can make: renew the lease, add progress, point to a saved file,
-- and end or give back the job. Safe to repeat. ARGV[2] holds the packed progress records.
local job = load('job', args.id)
local lease = redis.call('ZSCORE', key('leases'), args.id)
if not lease or tonumber(lease) < now or tonumber(job.attempts) ~= args.attempt then
  return nil
end
redis.call('ZADD', key('leases'), now + args.lease_seconds, job.id)

local progress = args.progress
if progress and progress.recorded > tonumber(job.recorded or 0) then
  -- An entry's id counts the records up to its end, so a reader can seek by iteration.
  redis.call('XADD', key('progress', job.id), progress.recorded .. '-0', 'records', ARGV[2])
  update(job, progress)
  announce(job.id)
end

if args.saved then
  update(job, args.saved)
  update(job, {saved_recorded = job.recorded, saved_latest = job.latest})
  announce(job.id)
end

if args.status == 'queued' then
  give_back(job)
elseif args.status then
  end_job(job, args.status, args.error)
end
return {job.cancel_requested and 1 or 0, redis.call('SCARD', key('busy', job.host))}

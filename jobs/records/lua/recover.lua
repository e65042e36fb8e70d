-- Take back the jobs whose lease has lapsed. Returns their ids.
local lapsed = redis.call('ZRANGEBYSCORE', key('leases'), '-inf', now, 'WITHSCORES')
local ids = {}
for i = 1, #lapsed, 2 do
  local job = load('job', lapsed[i])
  ids[#ids + 1] = job.id
  -- If Redis itself restarted since the last renewal, the job is not to blame.
  local renewed_at = lapsed[i + 1] - args.lease_seconds
  if renewed_at >= args.redis_started_at then update(job, {crashes = (job.crashes or 0) + 1}) end

  if tonumber(job.crashes or 0) >= args.max_crashes and not job.cancel_requested then
    end_job(job, 'failed', args.error)
  else
    give_back(job)
  end
end
return ids

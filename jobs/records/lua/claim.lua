-- Take the next job under a lease, as a new attempt. A holder that asks again gets the same job.
local busy = key('busy', args.host)

local function answer(id)
  return {redis.call('HGETALL', key('job', id)), redis.call('SCARD', busy)}
end

for _, id in ipairs(redis.call('SMEMBERS', busy)) do
  if redis.call('HGET', key('job', id), 'holder') == args.holder then return answer(id) end
end

local job = next_job()
if not job then return nil end
clear(job, 'held_up', 'excused')
update(job, {
  attempts = (job.attempts or 0) + 1, started_at = job.started_at or now,
  host = args.host, holder = args.holder, reports = 0,
})
set_status(job, 'running')
renew_lease(job)
redis.call('SADD', busy, job.id)
if job.study then redis.call('HSET', key('study', job.study), 'status', 'running') end
return answer(job.id)

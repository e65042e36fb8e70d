-- Take the most urgent queued job under a lease, as a new attempt.
local id = redis.call('ZPOPMIN', key('queue'))[1]
if not id then return nil end

local job = load('job', id)
update(job, {
  attempts = (job.attempts or 0) + 1, host = args.host, started_at = job.started_at or now,
})
set_status(job, 'running')
redis.call('ZADD', key('leases'), now + args.lease_seconds, id)
redis.call('SADD', key('busy', args.host), id)
if job.study then redis.call('HSET', key('study', job.study), 'status', 'running') end
return {redis.call('HGETALL', key('job', id)), redis.call('SCARD', key('busy', args.host))}

-- Take back the jobs whose lease has lapsed, and queue those that were put off. Returns the former.

-- Every process sweeps each second. If none could for a while, then Redis or the whole service was
-- away: that time does not count against a lease, and a worker lost in it is not the job's fault.
local silence = now - (redis.call('GET', key('swept')) or 0)
redis.call('SET', key('swept'), now)
if silence > args.outage_seconds then
  local leases = redis.call('ZRANGE', key('leases'), 0, -1, 'WITHSCORES')
  for i = 1, #leases, 2 do
    local job = load('job', leases[i])
    if job then
      local later = math.min(leases[i + 1] + silence - 1, now + lease_seconds(job))
      redis.call('ZADD', key('leases'), later, job.id)
      update(job, {excused = 1})
    end
  end
end

local function recover(job)
  if not job.excused then
    update(job, {crashes = (job.crashes or 0) + 1, ['blamed:' .. (job.holder or '')] = 1})
  end
  if tonumber(job.crashes or 0) >= args.max_crashes and not job.cancel_requested then
    end_job(job, 'failed', args.error)
  else
    give_back(job)
  end
end

local function take_due(list, act)
  local ids = due(key(list), SLICE)
  for _, id in ipairs(ids) do
    redis.call('ZREM', key(list), id)
    local job = load('job', id)
    if job then act(job) end
  end
  return ids
end

take_due('put-off', enqueue)
return take_due('leases', recover)

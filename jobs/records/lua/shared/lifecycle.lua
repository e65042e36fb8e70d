-- Every change of a job's status, each with all that follows from it.

local function update(job, fields)
  save(key('job', job.id), fields)
  for field, value in pairs(fields) do job[field] = value end
end

local function clear(job, ...)
  redis.call('HDEL', key('job', job.id), ...)
  for _, field in ipairs({...}) do job[field] = nil end
end

local function indexes(job)
  local names = {key('jobs', job.owner), key('jobs', job.owner, 'status', job.status)}
  for _, field in ipairs({'problem', 'dataset', 'study'}) do
    if job[field] then names[#names + 1] = key('jobs', job.owner, field, job[field]) end
  end
  return names
end

local function has_ended(record)
  return record.status ~= 'queued' and record.status ~= 'running'
end

local function set_status(job, status)
  redis.call('ZREM', key('jobs', job.owner, 'status', job.status), job.id)
  redis.call('ZADD', key('jobs', job.owner, 'status', status), job.number, job.id)
  update(job, {status = status})
  announce(job.id)
end

local function add_job(job)
  job.number, job.created_at, job.status = next_number(), now, 'queued'
  save(key('job', job.id), job)
  for _, index in ipairs(indexes(job)) do redis.call('ZADD', index, job.number, job.id) end
  for _, needed in ipairs({'dataset', 'start_job'}) do
    if job[needed] then redis.call('SADD', key('needed-by', job[needed]), job.id) end
  end
  -- A job that starts from another's result joins the queue when that one ends.
  local earlier = job.start_job and load('job', job.start_job)
  if not earlier or has_ended(earlier) then enqueue(job) end
  redis.call('ZREM', key('chores'), 'remove:jobs/' .. job.id)
  count('submitted')
end

local function lease_seconds(job)
  return args.lease_seconds * 2 ^ (job.stalls or 0)
end

local function renew_lease(job)
  redis.call('ZADD', key('leases'), now + lease_seconds(job), job.id)
end

local function drop_lease(job)
  redis.call('ZREM', key('leases'), job.id)
  if job.host then redis.call('SREM', key('busy', job.host), job.id) end
end

local function end_job(job, status, failure)
  drop_lease(job)
  dequeue(job)
  clear(job, 'held_up', 'path')
  update(job, {finished_at = now, error = failure})
  set_status(job, status)
  count(status)
  for _, needed in ipairs({'dataset', 'start_job'}) do
    if job[needed] then redis.call('SREM', key('needed-by', job[needed]), job.id) end
  end
  for _, id in ipairs(redis.call('SMEMBERS', key('needed-by', job.id))) do
    local waiting = load('job', id)
    if waiting then enqueue(waiting) end
  end
  if job.attempts then add_chore('archive', job.id) end
  if job.webhook then add_chore('webhook', job.id, 'calls') end
  if job.study then
    redis.call('HINCRBY', key('study', job.study), status, 1)
    if redis.call('HINCRBY', key('study', job.study), 'unfinished', -1) == 0 then
      add_chore('study', job.study, 'steps')
    end
  else
    redis.call('ZADD', key('ended', 'job'), now, job.id)
  end
end

-- Forget the iterations after the checkpoint: the next attempt makes them again. They stay in the
-- stream, and each cut tells readers how many to skip from an iteration on.
local function rewind(job)
  local kept = tonumber(job.saved_recorded or 0)
  local forgotten = (job.recorded or 0) - kept
  if forgotten == 0 then return end
  local skipped, cuts = (job.skipped or 0) + forgotten, cjson.decode(job.cuts or '[]')
  cuts[#cuts + 1] = {kept, skipped}
  clear(job, 'latest', 'sparkline', 'path', 'path_progress')
  update(job, {
    recorded = kept, latest = job.saved_latest, skipped = skipped, cuts = cjson.encode(cuts),
  })
end

-- Give up a damaged checkpoint for the one before it, or for none.
local function fall_back(job)
  local earlier = cjson.decode(job.fallback or '{}')
  clear(job, 'saved', 'outcome', 'saved_recorded', 'saved_latest', 'fallback')
  update(job, earlier)
  rewind(job)
end

-- With `held_up`, a reason, the job lets others pass for a while.
local function give_back(job, held_up)
  rewind(job)
  if job.cancel_requested then return end_job(job, 'cancelled') end
  drop_lease(job)
  set_status(job, 'queued')
  count('requeued')
  if not held_up then return enqueue(job) end
  update(job, {held_up = held_up})
  redis.call('ZADD', key('put-off'), now + math.min(2 ^ (job.setbacks or 0), 60), job.id)
end

local function cancel_job(job)
  if has_ended(job) then return end
  update(job, {cancel_requested = 1})
  if job.status == 'queued' then end_job(job, 'cancelled') end
end

local function delete_job(job)
  for _, index in ipairs(indexes(job)) do redis.call('ZREM', index, job.id) end
  redis.call('ZREM', key('ended', 'job'), job.id)
  redis.call('DEL', key('job', job.id), key('progress', job.id))
  if job.attempts or job.archived or not job.spec then add_chore('remove', 'jobs/' .. job.id) end
  -- While this chore is pending, a job with the same inline data may be on its way in.
  if job.dataset and not redis.call('ZSCORE', key('chores'), 'inline:' .. job.dataset) then
    drop_dataset_if_spent(job.dataset)
  end
end

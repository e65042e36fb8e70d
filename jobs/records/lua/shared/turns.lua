-- The queue. Within a priority, names take turns; within a name, so do its studies and, as one
-- more, its single jobs. Each level is a sorted set whose members name the sets of the next.

local function levels(job)
  local names = key('turns', job.priority)
  local groups = names .. ':' .. job.owner
  local group = job.study or 'single'
  return names, groups, groups .. ':' .. group, group
end

local function enqueue(job)
  local names, groups, jobs, group = levels(job)
  local turn = next_number()
  redis.call('ZADD', key('queue'), job.number - job.priority * 1e12, job.id)
  redis.call('ZADD', jobs, job.number, job.id)
  redis.call('ZADD', groups, 'NX', turn, group)
  redis.call('ZADD', names, 'NX', turn, job.owner)
end

local function dequeue(job)
  local names, groups, jobs, group = levels(job)
  redis.call('ZREM', key('put-off'), job.id)
  redis.call('ZREM', key('queue'), job.id)
  redis.call('ZREM', jobs, job.id)
  if not exists(jobs) then redis.call('ZREM', groups, group) end
  if not exists(groups) then redis.call('ZREM', names, job.owner) end
end

local function take_turn(level, depth)
  local member = redis.call('ZRANGE', level, 0, 0)[1]
  redis.call('ZREM', level, member)
  if depth == 0 then return member end
  local inner = level .. ':' .. member
  local id = take_turn(inner, depth - 1)
  if exists(inner) then redis.call('ZADD', level, next_number(), member) end
  return id
end

-- Take the job whose turn it is out of the queue.
local function next_job()
  local id = redis.call('ZRANGE', key('queue'), 0, 0)[1]
  if not id then return nil end
  local most_urgent = load('job', id)
  if most_urgent then
    local names, _, jobs = levels(most_urgent)
    -- A job that format 1 queued has no turn, and goes first.
    if redis.call('ZSCORE', jobs, id) then id = take_turn(names, 2) end
  end
  redis.call('ZREM', key('queue'), id)
  return load('job', id)
end

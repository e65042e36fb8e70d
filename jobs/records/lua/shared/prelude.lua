-- Placed before every script. Arguments come as one JSON object; time is Redis's own.
local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

-- A script holds up all of Redis, so longer work is done in slices of this many jobs.
local SLICE = 100

local function key(...)
  return 'ibcn:' .. table.concat({...}, ':')
end

local function exists(name)
  return redis.call('EXISTS', name) == 1
end

local function load(...)
  local flat = redis.call('HGETALL', key(...))
  if #flat == 0 then return nil end
  local record = {}
  for i = 1, #flat, 2 do record[flat[i]] = flat[i + 1] end
  return record
end

local function save(name, fields)
  local flat = {}
  for field, value in pairs(fields) do
    flat[#flat + 1] = field
    flat[#flat + 1] = value
  end
  if #flat > 0 then redis.call('HSET', name, unpack(flat)) end
end

-- Members of a sorted set whose time has come.
local function due(name, limit)
  return redis.call('ZRANGE', name, '-inf', now, 'BYSCORE', 'LIMIT', 0, limit)
end

local function next_number()
  return redis.call('INCR', key('sequence'))
end

local function count(name)
  redis.call('HINCRBY', key('counters'), name, 1)
end

-- Only a hint to viewers, so a user with no right to the channel does without it.
local function announce(id)
  redis.pcall('PUBLISH', key('changed'), id)
end

local function add_chore(kind, subject, list)
  redis.call('ZADD', key(list or 'chores'), now, kind .. ':' .. subject)
end

local function drop_dataset(dataset)
  redis.call('DEL', key('dataset', dataset.id))
  redis.call('ZREM', key('datasets', dataset.owner), dataset.id)
  add_chore('remove', dataset.folder)
end

-- Inline data is kept as an unlisted dataset for as long as a job refers to it.
local function drop_dataset_if_spent(id)
  local dataset = load('dataset', id)
  if dataset and not dataset.listed and not exists(key('needed-by', id))
      and not exists(key('jobs', dataset.owner, 'dataset', id)) then
    drop_dataset(dataset)
  end
end

-- Do one slice of what has been decided about a study's jobs. Returns 1 while there may be more.
local study = load('study', args.id)
if not study then return 0 end
local name, jobs = key('study', study.id), key('jobs', study.owner, 'study', study.id)

local function each_job(first, act)
  local ids = redis.call('ZRANGE', jobs, first, first + SLICE - 1)
  for _, id in ipairs(ids) do
    local job = load('job', id)
    if job then act(job) else redis.call('ZREM', jobs, id) end
  end
  return #ids
end

local drafts = redis.call('LPOP', key('drafts', study.id), SLICE)
if drafts then
  for _, draft in ipairs(drafts) do add_job(cjson.decode(draft)) end
  return 1
end
if study.deleted then
  if each_job(0, delete_job) > 0 then return 1 end
  redis.call('DEL', name)
elseif study.cancel_requested then
  local count = each_job(tonumber(study.told_to_cancel or 0), cancel_job)
  redis.call('HINCRBY', name, 'told_to_cancel', count)
  if count > 0 then return 1 end
end
return 0

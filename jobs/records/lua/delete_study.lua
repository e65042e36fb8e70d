-- Decide it, and hide the study; work_off_study.lua removes its jobs and its record.
local study = load('study', args.id)
if not study or study.deleted then return 'ok' end
if not has_ended(study) then return 'active' end

-- Asked for many jobs at a time, which takes a microsecond for each.
local jobs = key('jobs', study.owner, 'study', study.id)
for first = 0, redis.call('ZCARD', jobs) - 1, 1000 do
  local names = redis.call('ZRANGE', jobs, first, first + 999)
  for i, id in ipairs(names) do names[i] = 'ibcn:needed-by:' .. id end
  if redis.call('EXISTS', unpack(names)) > 0 then return 'needed' end
end
save(key('study', study.id), {deleted = 1})
redis.call('ZREM', key('studies', study.owner), study.id)
redis.call('ZREM', key('ended', 'study'), study.id)
add_chore('study', study.id, 'steps')
return 'ok'

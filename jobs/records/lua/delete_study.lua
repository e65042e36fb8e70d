local study = load('study', args.id)
if not study then return 'ok' end
if not has_ended(study) then return 'active' end

local ids = redis.call('ZRANGE', key('jobs', study.owner, 'study', study.id), 0, -1)
for _, id in ipairs(ids) do
  if redis.call('EXISTS', key('needed-by', id)) == 1 then return 'needed' end
end
for _, id in ipairs(ids) do delete_job(load('job', id)) end
redis.call('DEL', key('study', study.id))
redis.call('ZREM', key('studies', study.owner), study.id)
redis.call('ZREM', key('ended', 'study'), study.id)
return 'ok'

-- Decide it; work_off_study.lua carries it out.
local study = load('study', args.id)
if study and not has_ended(study) then
  save(key('study', study.id), {cancel_requested = 1})
  add_chore('study', study.id, 'steps')
end
return redis.call('HGETALL', key('study', args.id))

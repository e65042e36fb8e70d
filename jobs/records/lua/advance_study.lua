-- Once all its jobs have ended: add the refit job, or close the study.
local study = load('study', args.id)
if not study or has_ended(study) or tonumber(study.unfinished) > 0 then return end
local name = key('study', study.id)

if args.refit and not study.cancel_requested then
  if study.refit then return end
  add_job(args.refit)
  save(name, {refit = args.refit.id, total = study.total + 1, unfinished = 1})
  return
end

local status = 'succeeded'
if study.failed then status = 'failed' end
if study.cancel_requested or not (study.succeeded or study.failed) then status = 'cancelled' end
save(name, {status = status, finished_at = now})
redis.call('ZADD', key('ended', 'study'), now, study.id)
for _, needed in ipairs(args.needs) do redis.call('SREM', key('needed-by', needed), study.id) end
announce(study.id)

local study = load('study', args.id)
if not study or has_ended(study) then return end
save(key('study', study.id), {cancel_requested = 1})
for _, id in ipairs(redis.call('ZRANGE', key('jobs', study.owner, 'study', study.id), 0, -1)) do
  cancel_job(load('job', id))
end

-- Queue args.jobs, and the study that they belong to if any: all or nothing.
local first = args.idempotency and load('idempotency', args.idempotency.key)
if first and redis.call('EXISTS', key(args.kind, first.id)) == 1 then return 'replay' end

local queued = redis.call('ZCARD', key('jobs', args.owner, 'status', 'queued'))
if queued + #args.jobs > args.max_queued then return 'full' end

-- What the API checked may have been deleted since.
local submitted = {}
for _, job in ipairs(args.jobs) do
  submitted[job.id] = true
  if job.dataset and redis.call('EXISTS', key('dataset', job.dataset)) == 0 then return 'gone' end
  if job.start_job and not submitted[job.start_job]
      and redis.call('EXISTS', key('job', job.start_job)) == 0 then
    return 'gone'
  end
end

local study = args.study
if study then
  study.number, study.created_at, study.status = next_number(), now, 'queued'
  study.total, study.unfinished = #args.jobs, #args.jobs
  save(key('study', study.id), study)
  redis.call('ZADD', key('studies', args.owner), study.number, study.id)
end
for _, job in ipairs(args.jobs) do
  add_job(job)
  -- The study holds its datasets until it closes, since a refit may follow its last job.
  if study and job.dataset then redis.call('SADD', key('needed-by', job.dataset), study.id) end
end

if args.idempotency then
  local name = key('idempotency', args.idempotency.key)
  save(name, {id = (study or args.jobs[1]).id, fingerprint = args.idempotency.fingerprint})
  redis.call('EXPIRE', name, args.idempotency_seconds)
end
return 'ok'

-- Accept args.job, or args.study with the drafts of its jobs. Returns the record, or why not.
local new = args.job or args.study
local name, drafts = key(args.kind, new.id), key('drafts', new.id)
if exists(name) then return redis.call('HGETALL', name) end
local first = args.idempotency and load('idempotency', args.idempotency.key)
if first and exists(key(args.kind, first.id)) then return 'replay' end

local queued = redis.call('ZCARD', key('jobs', new.owner, 'status', 'queued'))
if queued + (new.total or 1) > args.max_queued then return 'full' end

-- What the API checked may have been deleted since.
for _, id in ipairs(args.needs) do
  local study = redis.call('HGET', key('job', id), 'study')
  if not (exists(key('dataset', id)) or exists(key('job', id)))
      or study and redis.call('HGET', key('study', study), 'deleted') then
    return 'gone'
  end
end

if args.job then
  add_job(new)
else
  if redis.call('LLEN', drafts) ~= new.total then return 'partial' end
  new.number, new.created_at, new.status, new.unfinished = next_number(), now, 'queued', new.total
  save(name, new)
  redis.call('ZADD', key('studies', new.owner), new.number, new.id)
  redis.call('PERSIST', drafts)
  -- The study holds these until it closes, since a refit may follow its last job.
  for _, id in ipairs(args.needs) do redis.call('SADD', key('needed-by', id), new.id) end
  add_chore('study', new.id, 'steps')
end

if args.idempotency then
  local used = key('idempotency', args.idempotency.key)
  save(used, {id = new.id, fingerprint = args.idempotency.fingerprint})
  redis.call('EXPIRE', used, args.idempotency_seconds)
end
return redis.call('HGETALL', name)

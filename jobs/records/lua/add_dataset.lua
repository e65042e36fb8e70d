-- Register stored files as a dataset, unless the same content is registered already.
local new = args.dataset
local name = key('dataset', new.id)
local known = load('dataset', new.id)
if not known then
  if not new.folder then return nil end
  new.number, new.created_at = next_number(), now
  save(name, new)
  redis.call('ZREM', key('chores'), 'remove:' .. new.folder)
else
  if new.folder and new.folder ~= known.folder then add_chore('remove', new.folder) end
  if new.listed and not known.listed then save(name, {listed = 1, filename = new.filename}) end
end
if new.listed then
  redis.call('ZADD', key('datasets', new.owner), (known or new).number, new.id)
else
  redis.call('ZADD', key('chores'), now + args.grace_seconds, 'inline:' .. new.id)
end
return redis.call('HGETALL', name)

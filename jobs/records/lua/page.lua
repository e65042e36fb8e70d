-- Walk an index from the newest, keeping the records that match. Returns {cursor, records}.
local function matches(name)
  for field, wanted in pairs(args.equal) do
    if redis.call('HGET', name, field) ~= wanted then return false end
  end
  return not args.search
    or string.find(redis.call('HGET', name, 'search') or '', args.search, 1, true)
end

local records, cursor, examined = {}, args.cursor, 0
while true do
  local entries = redis.call('ZREVRANGEBYSCORE', args.index, cursor and '(' .. cursor or '+inf',
    '-inf', 'WITHSCORES', 'LIMIT', 0, args.limit + 1)
  if #entries == 0 then return {'', records} end
  for i = 1, #entries, 2 do
    local name = key(args.kind, entries[i])
    if matches(name) then
      if #records == args.limit then return {cursor, records} end
      records[#records + 1] = redis.call('HGETALL', name)
    end
    cursor, examined = entries[i + 1], examined + 1
  end
  -- A script holds up all of Redis, so a long search goes on from the cursor.
  if examined >= args.max_examined then return {cursor, records} end
end

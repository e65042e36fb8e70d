-- Walk an index from the newest, keeping the records that match, up to args.limit of them or
-- args.max_bytes. Returns {cursor, records, whether the page is full}.
local function matches(name)
  for field, wanted in pairs(args.equal) do
    if redis.call('HGET', name, field) ~= wanted then return false end
  end
  return not args.search
    or string.find(redis.call('HGET', name, 'search') or '', args.search, 1, true)
end

local records, bytes, cursor, examined = {}, 0, args.cursor, 0
while examined < args.max_examined do
  local entries = redis.call('ZRANGE', args.index, cursor and '(' .. cursor or '+inf', '-inf',
    'BYSCORE', 'REV', 'LIMIT', 0, SLICE, 'WITHSCORES')
  if #entries == 0 then return {'', records, 1} end
  for i = 1, #entries, 2 do
    local name = key(args.kind, entries[i])
    if matches(name) and exists(name) then
      if #records == args.limit or bytes >= args.max_bytes then return {cursor, records, 1} end
      local record = redis.call('HGETALL', name)
      records[#records + 1] = record
      for _, text in ipairs(record) do bytes = bytes + #text end
      bytes = bytes + (redis.call('HGET', name, 'stored_spec_bytes') or 0)
    end
    cursor, examined = entries[i + 1], examined + 1
  end
end
return {cursor, records, 0}

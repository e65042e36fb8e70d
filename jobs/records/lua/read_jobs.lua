-- Each record that is there as one JSON text, which Python reads far sooner than a hash's fields.
local records = {}
for _, id in ipairs(args.ids) do
  local job = load('job', id)
  if job then records[#records + 1] = cjson.encode(job) end
end
return records

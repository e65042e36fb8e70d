-- The only write an attempt can make: renew the lease, add progress, point to a saved file,
-- and end or give back the job. ARGV[2] holds the packed progress records.
-- Returns nil to an attempt that has lost the job. A repeat, known by its number, changes nothing.
local job = load('job', args.id)
if not job then return nil end

if job['blamed:' .. args.holder] then
  -- Its worker was slow, not dead. A longer lease lets even a job that always stalls come to an end.
  clear(job, 'blamed:' .. args.holder)
  update(job, {crashes = job.crashes - 1, stalls = (job.stalls or 0) + 1})
end

local function answer(spent_file)
  local jobs_on_host = redis.call('SCARD', key('busy', job.host))
  return {job.cancel_requested and 1 or 0, jobs_on_host, spent_file}
end

if job.holder ~= args.holder then return nil end
if args.number <= tonumber(job.reports) then return answer() end
if job.status ~= 'running' then return nil end
if args.number > job.reports + 1 then
  -- A failover has lost reports that were answered, so the history would have a gap.
  give_back(job)
  return nil
end
update(job, {reports = args.number})
if job.excused then clear(job, 'excused') end
renew_lease(job)

local progress = args.progress
if progress then
  -- An entry's id counts the records up to its end, so a reader can seek by iteration.
  local id = string.format('%d-0', progress.recorded + (job.skipped or 0))
  redis.call('XADD', key('progress', job.id), id, 'records', ARGV[2])
  update(job, progress)
end

-- The checkpoint before the newest is kept, in case that one is damaged.
local spent_file
if args.saved then
  spent_file = cjson.decode(job.fallback or '{}').saved
  update(job, {fallback = cjson.encode({
    saved = job.saved, outcome = job.outcome,
    saved_recorded = job.saved_recorded, saved_latest = job.saved_latest,
  })})
  update(job, {saved_recorded = job.recorded, saved_latest = job.latest})
  update(job, args.saved)
elseif args.fall_back then
  fall_back(job)
end
if progress or args.saved then announce(job.id) end

if args.setback then update(job, {setbacks = (job.setbacks or 0) + 1}) end
if args.status == 'queued' then
  give_back(job, args.held_up)
elseif args.status then
  end_job(job, args.status, args.error)
end
return answer(spent_file)

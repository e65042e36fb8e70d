-- A chore that was asked for again while it was being done has a new score, and stays.
if redis.call('ZSCORE', key('chores'), args.chore) ~= args.score then return end
if args.again_in then
  redis.call('ZADD', key('chores'), now + args.again_in, args.chore)
else
  redis.call('ZREM', key('chores'), args.chore)
end

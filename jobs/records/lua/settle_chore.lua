-- A chore that was asked for again while it was being done has a new score, and stays.
if redis.call('ZSCORE', key(args.list), args.chore) ~= args.score then return end
if args.again_in then
  redis.call('ZADD', key(args.list), now + args.again_in, args.chore)
else
  redis.call('ZREM', key(args.list), args.chore)
end

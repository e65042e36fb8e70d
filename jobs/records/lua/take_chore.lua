-- Take a due chore by putting it off: if its taker dies, it falls due again.
local chore = due(key(args.list), 1)[1]
if not chore then return nil end
redis.call('ZADD', key(args.list), now + args.seconds, chore)
return {chore, redis.call('ZSCORE', key(args.list), chore)}

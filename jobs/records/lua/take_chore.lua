-- Take a due chore by putting it off: if its taker dies, it falls due again.
local chore = redis.call('ZRANGEBYSCORE', key(args.list), '-inf', now, 'LIMIT', 0, 1)[1]
if not chore then return nil end
redis.call('ZADD', key(args.list), now + args.seconds, chore)
return {chore, redis.call('ZSCORE', key(args.list), chore)}

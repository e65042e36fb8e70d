-- Redis does not undo a script that is refused a command half-way, so each asks for all first.
-- The numbers count a command's arguments after the key.
for command, arguments in pairs({
  DEL = 0, EXISTS = 0, EXPIRE = 1, PERSIST = 0, GET = 0, SET = 1, INCR = 0,
  HDEL = 1, HGET = 1, HGETALL = 0, HINCRBY = 2, HMGET = 1, HSET = 2,
  BRPOP = 1, LLEN = 0, LPOP = 0, LPUSH = 1, RPUSH = 1,
  SADD = 1, SCARD = 0, SMEMBERS = 0, SRANDMEMBER = 0, SREM = 1, XADD = 3, XRANGE = 2,
  ZADD = 2, ZCARD = 0, ZRANGE = 2, ZREM = 1, ZREMRANGEBYSCORE = 2, ZSCORE = 1,
}) do
  if not redis.acl_check_cmd(command, 'ibcn:*', unpack({'0', '0', '0'}, 1, arguments)) then
    return redis.error_reply('NOPERM this user may not run ' .. command .. ' on ibcn:*')
  end
end

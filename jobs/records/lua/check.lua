-- Redis refuses this script whenever it would refuse a new job. Returns whether changes are announced.
return redis.acl_check_cmd('PUBLISH', key('changed'), '')
  and redis.acl_check_cmd('SUBSCRIBE', key('changed'))

if args.only_if_spent then return drop_dataset_if_spent(args.id) end
local user = redis.call('SRANDMEMBER', key('needed-by', args.id))
if user then return user end
local dataset = load('dataset', args.id)
if dataset then drop_dataset(dataset) end

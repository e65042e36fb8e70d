"""Starting processes: the API alone, or `ibcn serve` with Valkey and a worker beside it."""

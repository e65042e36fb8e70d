"""`ibcn serve`: Valkey, a worker and the API on one machine, started and stopped together."""

"""What is kept in Redis: jobs, studies, datasets, the queue, chores and workers.

Every change of state is one Lua script in `lua/`, so a crash leaves nothing half done.
"""

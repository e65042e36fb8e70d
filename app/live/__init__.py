"""Following a job as it runs."""

"""The Celery side: claim a job, run it, report and checkpoint."""

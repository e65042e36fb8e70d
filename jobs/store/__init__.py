"""The state that the API and the workers share, in Redis and in storage.

Every change of state is one Lua script in `lua/`, so a crash leaves nothing half done.
"""

from jobs.settings import Settings
from jobs.storage import open_storage
from jobs.store.chores import Chores
from jobs.store.connection import Connection
from jobs.store.datasets import Datasets
from jobs.store.histories import Histories
from jobs.store.job_records import JobRecords
from jobs.store.queue import Queue
from jobs.store.study_records import StudyRecords
from jobs.store.workers import Workers


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.connection = Connection(settings)
        self.storage = open_storage(settings)
        self.chores = Chores(self.connection, "chores")
        # Webhooks wait apart, so that a slow receiver holds up nothing else.
        self.calls = Chores(self.connection, "calls")
        self.datasets = Datasets(self.connection, self.storage, self.chores)
        self.jobs = JobRecords(self.connection, self.storage, self.chores)
        self.histories = Histories(self.connection, self.storage, self.jobs)
        self.studies = StudyRecords(self.connection)
        self.queue = Queue(self.connection, settings)
        self.workers = Workers(self.connection)

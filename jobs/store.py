"""All that a service holds, behind one handle: its records in Redis and its files."""

from jobs.files import open_files
from jobs.files.watch import StorageWatch
from jobs.records import faults
from jobs.records.chores import Chores
from jobs.records.connection import Connection
from jobs.records.datasets import Datasets
from jobs.records.histories import Histories
from jobs.records.jobs import JobRecords
from jobs.records.queue import Queue
from jobs.records.studies import StudyRecords
from jobs.records.workers import Workers
from jobs.settings import Settings


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.connection = Connection(settings)
        self.files = open_files(settings, create=False)
        self.storage = StorageWatch(self.files)
        self.chores = Chores(self.connection, "chores")
        # These wait apart, so that neither slow storage nor a slow receiver holds up a study.
        self.steps = Chores(self.connection, "steps")
        self.calls = Chores(self.connection, "calls")
        self.datasets = Datasets(self.connection, self.files, self.chores)
        self.jobs = JobRecords(self.connection, self.files, self.chores)
        self.histories = Histories(self.connection, self.files, self.jobs)
        self.studies = StudyRecords(self.connection)
        self.queue = Queue(self.connection, settings)
        self.workers = Workers(self.connection)

    def check_at_start(self, storage_seconds: float = 3.0) -> None:
        open_files(self.settings, create=True)
        faults.check_at_start(self.connection)
        self.storage.check_at_start(storage_seconds)

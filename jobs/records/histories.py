"""A job's iterations: in a Redis stream while it runs, in storage once it has ended."""

from collections.abc import Iterator

from jobs.errors import Damaged
from jobs.files import Files
from jobs.history import FILE_HEADER, RECORD_BYTES, History, from_bytes, thin_parts
from jobs.records.connection import Connection, key
from jobs.records.hashes import JobRecord
from jobs.records.jobs import JobRecords

_BATCHES_A_READ = 50
_RECORDS_A_PART = 200_000


class Histories:
    def __init__(self, connection: Connection, files: Files, jobs: JobRecords) -> None:
        self._connection = connection
        self._files = files
        self._jobs = jobs

    def read(self, job: JobRecord, first: int = 0, limit: int | None = None) -> History:
        """The records from iteration `first` on, as far as `job` knows of them."""
        end = job.recorded if limit is None else min(job.recorded, first + limit)
        if first >= end:
            return from_bytes(b"")
        if not job.archived:
            history = from_bytes(self._from_stream(job, first, end))
            if len(history) == end - first or not self._jobs.get(job.owner, job.id).archived:
                return history
        start, stop = (len(FILE_HEADER) + index * RECORD_BYTES for index in (first, end))
        content = self._files.read(_file(job), start, stop)
        if job.archived and len(content) != stop - start:
            raise Damaged(f"The stored history of job {job.id} is cut short.")
        return from_bytes(content)

    def parts(self, job: JobRecord, first: int = 0) -> Iterator[History]:
        """The same records, in bounded memory."""
        for start in range(first, job.recorded, _RECORDS_A_PART):
            yield self.read(job, start, _RECORDS_A_PART)

    def thinned(self, job: JobRecord, points: int, first: int = 0) -> History:
        return thin_parts(self.parts(job, first), job.recorded - first, points)

    def archive(self, job_id: str) -> None:
        """Move an ended job's history out of Redis, and remove its spent checkpoints."""
        job = self._jobs.find(job_id)
        if job and job.status != "succeeded" and not job.archived:
            job = self._jobs.with_sound_checkpoint(job)
        if not job:
            return
        if not job.archived:
            self._files.write(_file(job), b"".join([FILE_HEADER, *map(bytes, self.parts(job))]))
        if not self._jobs.annotate(job.id, archived=1):
            self._files.remove(job.folder)
            return
        for name in self._files.names(job.folder):
            if name.endswith(".zip") and name != job.saved:
                self._files.remove(name)

    def _from_stream(self, job: JobRecord, first: int, end: int) -> bytes:
        """From the iteration of a cut on, the records lie past those that were forgotten."""
        parts = []
        for start, skipped in reversed([(0, 0), *job.cuts]):
            start = max(start, first)
            if start < end:
                parts.append(self._stretch(job, start + skipped, end + skipped))
                end = start
        return b"".join(reversed(parts))

    def _stretch(self, job: JobRecord, first: int, end: int) -> bytes:
        parts: list[bytes] = []
        position = first
        while position < end:
            entries = self._connection.redis.xrange(
                key("progress", job.id), position + 1, "+", count=_BATCHES_A_READ
            )
            if not entries:
                break
            for entry_id, fields in entries:
                batch_end = int(entry_id.partition(b"-")[0])
                parts.append(fields[b"records"][(position - batch_end) * RECORD_BYTES :])
                position = batch_end
        return b"".join(parts)[: (end - first) * RECORD_BYTES]


def _file(job: JobRecord) -> str:
    return f"{job.folder}/history.bin"

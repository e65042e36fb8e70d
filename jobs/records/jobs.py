"""Jobs: their records, specs and saved results."""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fitting.errors import ReportedError
from jobs.errors import Conflict, Damaged, NotFound
from jobs.files import Files
from jobs.records.chores import Chores
from jobs.records.connection import FORMAT_VERSION, Connection, PageRequest, decoded, key
from jobs.records.hashes import JobRecord
from jobs.saved import SavedFile
from jobs.spec import JobSpec

_LARGEST_SPEC_IN_REDIS = 8192
_JOBS_A_READ = 100
_INDEXES_NARROWEST_FIRST = ("study", "dataset", "status", "problem")
_UNDELETABLE = {
    b"active": "The job has not ended. Cancel it first.",
    b"study": "The job is part of a study. Delete the study instead.",
    b"needed": "Another job is waiting to start from this one. Wait for it, or cancel it.",
}


def new_id() -> str:
    return secrets.token_hex(8)


class JobRecords:
    def __init__(self, connection: Connection, files: Files, chores: Chores) -> None:
        self._connection = connection
        self._files = files
        self._chores = chores

    def draft(
        self, owner: str, job_id: str, spec: JobSpec, study: str | None = None
    ) -> dict[str, Any]:
        """The fields of a new record, for the queue to submit."""
        document = spec.document()
        spec_json = json.dumps(document)
        is_large = len(spec_json) > _LARGEST_SPEC_IN_REDIS
        if is_large:
            self._chores.remove_unless_registered(f"jobs/{job_id}")
            self._files.write(f"jobs/{job_id}/spec.json", spec_json.encode())
        return {
            "format_version": FORMAT_VERSION,
            "id": job_id,
            "owner": owner,
            "name": spec.name,
            "search": f"{job_id} {spec.name or ''}".casefold(),
            "spec": None if is_large else spec_json,
            "stop": json.dumps(document["stop"]) if is_large else None,
            "stored_spec_bytes": len(spec_json) if is_large else None,
            "problem": spec.problem.type,
            "priority": spec.priority,
            "dataset": spec.dataset_id,
            "start_job": spec.start_job,
            "study": study,
            "webhook": spec.webhook_url,
        }

    def find(self, job_id: str) -> JobRecord | None:
        fields = self._connection.fields("job", job_id)
        return JobRecord.model_validate(fields) if fields else None

    def get(self, owner: str, job_id: str) -> JobRecord:
        job = self.find(job_id)
        if not job or job.owner != owner:
            raise NotFound(f"There is no job {job_id!r}. GET /v1/jobs lists yours.")
        return job

    def many(self, job_ids: list[str]) -> Iterator[JobRecord]:
        for first in range(0, len(job_ids), _JOBS_A_READ):
            for reply in self._connection.run("read_jobs", ids=job_ids[first:][:_JOBS_A_READ]):
                yield JobRecord.model_validate_json(reply)

    def page(self, owner: str, request: PageRequest) -> tuple[list[JobRecord], str | None]:
        index = key("jobs", owner)
        for name in _INDEXES_NARROWEST_FIRST:
            if name in request.equal:
                index = key("jobs", owner, name, request.equal[name])
                break
        records, cursor = self._connection.page("job", index, request)
        return [JobRecord.model_validate(fields) for fields in records], cursor

    def spec_document(self, job: JobRecord) -> dict[str, Any]:
        return job.spec or json.loads(self._read(f"{job.folder}/spec.json"))

    def spec(self, job: JobRecord) -> JobSpec:
        return JobSpec.model_validate(self.spec_document(job))

    def saved(self, job: JobRecord) -> SavedFile:
        """The newest checkpoint or the result, even if it has moved on since `job` was read."""
        try:
            return SavedFile.from_bytes(job.saved or "", self._read(job.saved or ""))
        except Damaged:
            current = self.get(job.owner, job.id)
            if current.saved == job.saved:
                raise
            return self.saved(current)

    def with_sound_checkpoint(self, job: JobRecord) -> JobRecord | None:
        """An ended job, set back to the checkpoint before its last if that one is damaged."""
        try:
            if job.fallback.get("saved"):
                self.saved(job)
        except Damaged:
            self._connection.run("fall_back", id=job.id, saved=job.saved)
            return self.find(job.id)
        return job

    def annotate(self, job_id: str, **fields: str | int) -> bool:
        """Set fields of a record. False if the job has been deleted."""
        return bool(self._connection.run("annotate_job", id=job_id, fields=fields))

    def cancel(self, job: JobRecord) -> JobRecord:
        fields = decoded(self._connection.commit("cancel_job", id=job.id))
        return JobRecord.model_validate(fields) if fields else job

    def delete(self, job_id: str) -> None:
        if reason := _UNDELETABLE.get(self._connection.commit("delete_job", id=job_id)):
            raise Conflict(reason)
        with suppress(ReportedError):  # A chore does it too.
            self._files.remove(f"jobs/{job_id}")

    def _read(self, name: str) -> bytes:
        try:
            return self._files.read(name)
        except FileNotFoundError as error:
            raise Damaged(f"The file {name} is missing from storage.") from error

"""Studies: their records and their last steps."""

from contextlib import suppress
from typing import Any

from redis import RedisError

from jobs.errors import Conflict, NotFound
from jobs.records.connection import Connection, PageRequest, decoded, key
from jobs.records.hashes import StudyRecord

_UNDELETABLE = {
    b"active": "The study has not ended. Cancel it first.",
    b"needed": "A job is waiting to start from one of the study's. Wait for it, or cancel it.",
}


class StudyRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def find(self, study_id: str) -> StudyRecord | None:
        fields = self._connection.fields("study", study_id)
        return StudyRecord.model_validate(fields) if fields and "deleted" not in fields else None

    def get(self, owner: str, study_id: str) -> StudyRecord:
        study = self.find(study_id)
        if not study or study.owner != owner:
            raise NotFound(f"There is no study {study_id!r}. GET /v1/studies lists yours.")
        return study

    def page(self, owner: str, request: PageRequest) -> tuple[list[StudyRecord], str | None]:
        records, cursor = self._connection.page("study", key("studies", owner), request)
        return [StudyRecord.model_validate(fields) for fields in records], cursor

    def work_off(self, study_id: str) -> None:
        """Queue, cancel or delete its jobs, as has been decided. A chore does the same."""
        while self._connection.run("work_off_study", id=study_id):
            pass

    def advance(self, study_id: str, refit: dict[str, Any] | None, needs: list[str]) -> None:
        """After the last job: queue `refit`, or else close the study and let go of `needs`."""
        self._connection.run("advance_study", id=study_id, refit=refit, needs=needs)

    def cancel(self, study: StudyRecord) -> StudyRecord:
        if fields := decoded(self._connection.commit("cancel_study", id=study.id)):
            study = StudyRecord.model_validate(fields)
        with suppress(RedisError):
            self.work_off(study.id)
            study = self.find(study.id) or study
        return study

    def delete(self, study_id: str) -> None:
        if reason := _UNDELETABLE.get(self._connection.commit("delete_study", id=study_id)):
            raise Conflict(reason)
        with suppress(RedisError):
            self.work_off(study_id)

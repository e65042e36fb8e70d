"""Studies: their records and their last steps."""

from typing import Any

from jobs.errors import Conflict, NotFound
from jobs.records.connection import Connection, PageRequest, key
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
        return StudyRecord.model_validate(fields) if fields else None

    def get(self, owner: str, study_id: str) -> StudyRecord:
        study = self.find(study_id)
        if not study or study.owner != owner:
            raise NotFound(f"There is no study {study_id!r}. GET /v1/studies lists yours.")
        return study

    def page(self, owner: str, request: PageRequest) -> tuple[list[StudyRecord], str | None]:
        records, cursor = self._connection.page("study", key("studies", owner), request)
        return [StudyRecord.model_validate(fields) for fields in records], cursor

    def advance(self, study_id: str, refit: dict[str, Any] | None, datasets: list[str]) -> None:
        """After the last job: queue `refit`, or else close the study and let go of `datasets`."""
        self._connection.run("advance_study", id=study_id, refit=refit, datasets=datasets)

    def cancel(self, study_id: str) -> None:
        self._connection.run("cancel_study", id=study_id)

    def delete(self, study_id: str) -> None:
        if reason := _UNDELETABLE.get(self._connection.run("delete_study", id=study_id)):
            raise Conflict(reason)

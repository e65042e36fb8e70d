"""Datasets: a record in Redis and a folder in storage, kept once for each owner and content."""

import hashlib
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fitting.errors import InvalidInput, ReportedError
from fitting.specs.dataset import DatasetSource
from fitting.tables import Table, load_table, save_table, summarize
from jobs.errors import Conflict, NotFound
from jobs.files import Files, full_disk_reported, require_room
from jobs.records.chores import Chores
from jobs.records.connection import FORMAT_VERSION, Connection, PageRequest, decoded, key
from jobs.records.hashes import DatasetRecord

# How long inline data is kept for the job that is being submitted with it.
_GRACE_SECONDS = 600


@dataclass(frozen=True)
class Draft:
    """A table written to scratch space, ready to become a dataset."""

    folder: Path
    digest: str
    size_bytes: int
    summary_json: str


def write_draft(table: Table, scratch: Path) -> Draft:
    folder = scratch / "table"
    folder.mkdir()
    with full_disk_reported():
        require_room(scratch)
        save_table(table, folder)
    digest = hashlib.sha256()
    files = sorted(folder.iterdir())
    for path in files:
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    size = sum(path.stat().st_size for path in files)
    return Draft(folder, digest.hexdigest(), size, summarize(table).model_dump_json())


class Datasets:
    def __init__(self, connection: Connection, files: Files, chores: Chores) -> None:
        self._connection = connection
        self._files = files
        self._chores = chores

    def add(self, owner: str, draft: Draft, filename: str | None, *, listed: bool) -> DatasetRecord:
        # The owner is in the id, so nobody learns what another has uploaded.
        dataset_id = hashlib.sha256(f"{owner}:{draft.digest}".encode()).hexdigest()[:24]
        fields: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "id": dataset_id,
            "owner": owner,
            "filename": filename or None,
            "listed": 1 if listed else None,
            "size_bytes": draft.size_bytes,
            "summary": draft.summary_json,
        }
        reply = self._register(fields)
        if not reply:
            # A fresh name keeps this copy clear of the removal of an earlier one.
            folder = fields["folder"] = f"datasets/{dataset_id}-{secrets.token_hex(4)}"
            self._chores.remove_unless_registered(folder)
            self._files.put_folder(draft.folder, folder)
            reply = self._register(fields)
        return DatasetRecord.model_validate(decoded(reply))

    def get(self, owner: str, dataset_id: str) -> DatasetRecord:
        fields = self._connection.fields("dataset", dataset_id)
        if fields.get("owner") != owner:
            raise NotFound(f"There is no dataset {dataset_id!r}. GET /v1/datasets lists yours.")
        return DatasetRecord.model_validate(fields)

    def page(self, owner: str, request: PageRequest) -> tuple[list[DatasetRecord], str | None]:
        records, cursor = self._connection.page("dataset", key("datasets", owner), request)
        return [DatasetRecord.model_validate(fields) for fields in records], cursor

    def table(self, owner: str, source: DatasetSource) -> Table:
        if table := source.own_table():
            return table
        try:
            record = self.get(owner, source.id or "")
            with self._files.local_folder(record.folder) as folder:
                return load_table(folder)
        except NotFound as error:
            raise InvalidInput(error.detail, field="id") from error
        except FileNotFoundError as error:
            raise InvalidInput(
                f"The files of dataset {source.id!r} are not in storage. Check that the API and "
                "the workers use the same storage, or delete the dataset and upload it again.",
                field="id",
            ) from error

    def delete(self, record: DatasetRecord) -> None:
        if user := self._connection.commit("delete_dataset", id=record.id):
            raise Conflict(f"Job or study {user.decode()} needs this dataset. Wait, or cancel it.")
        with suppress(ReportedError):  # A chore does it too.
            self._files.remove(record.folder)

    def drop_if_spent(self, dataset_id: str) -> None:
        """Drop inline data that no job refers to."""
        self._connection.run("delete_dataset", id=dataset_id, only_if_spent=True)

    def _register(self, fields: dict[str, Any]) -> list[bytes]:
        return self._connection.commit("add_dataset", dataset=fields, grace_seconds=_GRACE_SECONDS)

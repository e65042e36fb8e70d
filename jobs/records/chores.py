"""Work that follows from a change of state and must happen even if a process dies first."""

from dataclasses import dataclass

from jobs.records.connection import Connection, key

_RETRY_SECONDS = 15.0
_LONGEST_WRITE_SECONDS = 24 * 3600.0


@dataclass(frozen=True)
class Chore:
    kind: str
    subject: str
    score: str


class Chores:
    def __init__(self, connection: Connection, name: str) -> None:
        self._connection = connection
        self._name = name

    def take(self) -> Chore | None:
        """A due chore, which falls due again unless it is settled soon."""
        taken = self._connection.run("take_chore", list=self._name, seconds=_RETRY_SECONDS)
        if not taken:
            return None
        kind, _, subject = taken[0].decode().partition(":")
        return Chore(kind, subject, taken[1].decode())

    def settle(self, chore: Chore, again_in: float | None = None) -> None:
        name = f"{chore.kind}:{chore.subject}"
        self._connection.run(
            "settle_chore", list=self._name, chore=name, score=chore.score, again_in=again_in
        )

    def remove_unless_registered(self, folder: str) -> None:
        """Call before writing a folder. Registering its record withdraws the chore."""
        now, _ = self._connection.redis.time()
        due = now + _LONGEST_WRITE_SECONDS
        self._connection.redis.zadd(key(self._name), {f"remove:{folder}": due})

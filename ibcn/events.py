"""Server-sent events, followed across broken connections with no gap and no repeat."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import httpx

from ibcn.transport import TRANSIENT, Outage, Transport


class Event(NamedTuple):
    name: str
    data: bytes
    id: str | None


def follow(transport: Transport, path: str, last_id: str) -> Iterator[Event]:
    """The events after `last_id`, up to and including `end`."""
    outage = Outage(transport)
    while True:
        try:
            with transport.stream("GET", path, headers={"Last-Event-ID": last_id}) as response:
                for event in parse_events(response.iter_bytes()):
                    outage.end()
                    last_id = event.id or last_id
                    yield event
                    if event.name == "end":
                        return
            outage.pause(httpx.ReadError("the stream closed early"))
        except TRANSIENT as error:
            outage.pause(error)


def parse_events(chunks: Iterable[bytes]) -> Iterator[Event]:
    """An event that is cut short is dropped, and so comes again after a reconnect."""
    fields: dict[bytes, bytes] = {}
    for line in _lines(chunks):
        if line:
            name, _, value = line.partition(b":")
            fields[name] = value.removeprefix(b" ")
            continue
        if b"data" in fields:
            event_id = fields.get(b"id", b"").decode() or None
            yield Event(fields.get(b"event", b"").decode(), fields[b"data"], event_id)
        fields = {}


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    # Not httpx's iter_lines, which also splits at a U+2028 in a job's name.
    pending = b""
    for chunk in chunks:
        *lines, pending = (pending + chunk).split(b"\n")
        yield from (line.removesuffix(b"\r") for line in lines)

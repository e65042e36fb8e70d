"""Settings that a spec gives by name, such as bounds, as arrays with an entry for each variable."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from fitting.errors import InvalidInput
from fitting.specs.problems import Bounds
from fitting.tables import Floats
from fitting.tables.text import listing, name_key, quote

ALL_OTHERS = "*"
_MOST_COMPARED, _LONGEST_COMPARED = 5000, 100

Side = Literal["low", "high", "fixed"]
Groups = Mapping[str, slice]
"""Names that stand for several variables: a text column's, or a vector's."""
Value = TypeVar("Value")


class Box(NamedTuple):
    """An open end is infinite."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, bounds: Bounds, names: Sequence[str], groups: Groups) -> "Box":
        box = cls(np.full(len(names), -np.inf), np.full(len(names), np.inf))
        for place, (low, high) in places(bounds or {}, names, groups):
            box.low[place] = -np.inf if low is None else low
            box.high[place] = np.inf if high is None else high
        return box

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self).all())

    def active(self, values: Floats, names: Sequence[str]) -> dict[str, Side]:
        at_low, at_high = values == self.low, values == self.high
        return {
            names[at]: "high" if not at_low[at] else "fixed" if at_high[at] else "low"
            for at in np.flatnonzero(at_low | at_high).tolist()
        }


def places(
    given: Mapping[str, Value], names: Sequence[str], groups: Groups
) -> Iterator[tuple[int | slice, Value]]:
    """Where each value applies, the most specific last. A name that is absent is passed over."""
    if ALL_OTHERS in given:
        yield slice(None), given[ALL_OTHERS]
    if named := given.keys() - {ALL_OTHERS}:
        yield from ((span, given[name]) for name, span in groups.items() if name in named)
        yield from ((at, given[name]) for at, name in enumerate(names) if name in named)


def check_names(given: Iterable[str], known: Collection[str], noun: str, field: str) -> None:
    """Refuse a name that is neither `known` nor *. `noun` says what the known ones are."""
    allowed = {ALL_OTHERS, *known}
    for name in given:
        if name not in allowed:
            raise InvalidInput(
                f"There is no {noun} {quote(name)}. {_hint(name, known)}", field=f"{field}.{name}"
            )


def _hint(name: str, known: Collection[str]) -> str:
    spellings = {name_key(each[:_LONGEST_COMPARED]): each for each in islice(known, _MOST_COMPARED)}
    close = get_close_matches(name_key(name[:_LONGEST_COMPARED]), spellings, n=1, cutoff=0.7)
    guess = f"Did you mean {quote(spellings[close[0]])}? " if close else ""
    return f"{guess}The names are {listing(list(known))}, and * for all that are not named."

"""A column of text cells, held as its distinct values, and the numbers that those spell."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fitting.readers import cells
from fitting.tables import Floats, Indices

Mask = NDArray[np.bool_]

_PADDING = " \t\r\n\0\u00a0\u200b\u202f\u3000\ufeff"
_MONEY = (
    r"[A-Z]{1,2}\$|USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY"
    r"|BRL|MXN|ZAR|KRW|SGD|HKD|AED|SAR|ILS|EGP|NGN|KES|THB|IDR|MYR|PHP|VND|TWD|PKR|BDT|UAH"
    r"|RON|BGN|ISK|ARS|CLP|COP|PEN|F?CFA|[Kk]r\.?|Rs\.?|Rp\.?|RM|S?Fr\.|S/\.?|[KTU]Sh|R "
)
# Arrow takes milliseconds to compile Unicode's own classes, and does so for every column.
_SPACE, _LETTER = "[ \u00a0\u202f]", "[A-Za-z\u00b0\u00b5\u00c0-\u1fff\u2100-\u214f\u3040-\ud7a3]"
_FOOTNOTE = r"[*\x{2020}]+|[(\[]\w{1,2}[)\]]"
_AFFIXED = (
    rf"^(?P<sign>-?)(?P<before>(?:{_MONEY}){_SPACE}?)?"
    rf"(?P<number>[-+{cells.MINUS}]?[0-9](?:(?:[0-9.,']|{_SPACE})*[0-9])?)"
    rf"(?P<after>{_SPACE}?(?:{_LETTER}+(?:/{_LETTER}+)?[23.\x{{b2}}\x{{b3}}]?|{_FOOTNOTE}))?$"
)
_JOINED_UNIT = (
    r"\x{b0}[CF]?|[kmc]?m[23\x{b2}\x{b3}]?|[km]?g|lbs?|oz|ft|mi|m?[lL]|ms|min|km/h|mph|kWh?|[KMGT]B"
    r"|[\x{4e00}-\x{d7a3}]|z\x{142}|K\x{10d}|" + _MONEY
)
_FLAG = f"{_SPACE}[bcdefnprsuz]{{1,3}}|{_SPACE}?(?:{_FOOTNOTE})"
"""Statistical offices mark a figure as provisional or estimated, and others add a footnote."""
_MULTIPLES = {"k", "m", "mn", "mio", "b", "bn"}
_VALUES_TO_TRY = 50


@dataclass(frozen=True, eq=False)
class Cells:
    """The work is done on `values`, to which `codes` maps each row. The last value is empty."""

    values: pa.Array
    codes: Indices
    missing_values: list[str]

    @classmethod
    def of(cls, column: pa.ChunkedArray, missing_values: list[str]) -> Self:
        encoded = column.dictionary_encode().combine_chunks()
        values = pa.concat_arrays([encoded.dictionary.cast(pa.string()), pa.array([""])])
        codes = encoded.indices.cast(pa.int32()).fill_null(len(values) - 1).to_numpy()
        return cls(pc.utf8_trim(values, _PADDING), codes, missing_values)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Cells":
        return Cells(self.values, self.codes[rows], self.missing_values)

    def text(self, row: int) -> str:
        return self.values[self.codes[row]].as_py()

    def matching(self, pattern: str) -> Mask:
        return matching(self.values, pattern)

    def among(self, spellings: Iterable[str]) -> Mask:
        return _mask(pc.is_in(self.values, pa.array(list(spellings), pa.string())))

    def count(self, values: Mask) -> int:
        """How many rows have one of these values."""
        return int(self.counts[values].sum())

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.codes, minlength=len(self.values))

    @cached_property
    def gaps(self) -> Mask:
        """The values that stand for no number, and those that no row has."""
        marks = self.matching(cells.MISSING_NUMBER) | self.among(self.missing_values)
        return marks | (self.counts == 0)

    @cached_property
    def numerals(self) -> "Numerals":
        plain = Numerals.of(self.values, self.gaps)
        if not matching(self.values.filter(plain.words)[:_VALUES_TO_TRY], _AFFIXED).any():
            return plain
        parts = pc.extract_regex(self.values, _AFFIXED)
        sign, before, digits, after = (pc.struct_field(parts, at).fill_null("") for at in range(4))
        number = pc.binary_join_element_wise(sign, digits, "")
        affixes = pc.binary_join_element_wise(before, after, "")
        affixed = plain.words & _mask(pc.not_equal(affixes, ""))
        flagged = affixed & matching(affixes, _FLAG)
        bare, unit = self.count(plain.numbers), None
        if not flagged.any() or 2 * bare < self.count(flagged):
            unit, flagged = self._unit(affixes, affixed, bare)
        return Numerals.of(pc.if_else(flagged, number, self.values), self.gaps, unit)

    def _unit(self, affixes: pa.Array, affixed: Mask, bare: int) -> tuple[str | None, Mask]:
        """The unit that most cells have, and the values that have it."""
        affixed = affixed & matching(affixes, f"{_SPACE}.*|.*{_SPACE}|{_JOINED_UNIT}")
        units = pc.utf8_trim_whitespace(affixes)
        tally = Counter[str]()
        for unit, count in zip(
            units.filter(affixed).to_pylist(), self.counts[affixed], strict=True
        ):
            tally[unit] += count
        for unit, count in tally.most_common(1):
            if len(tally) == 1 and count >= bare and not (bare and unit.lower() in _MULTIPLES):
                return unit, affixed
        return None, np.zeros_like(affixed)


@dataclass(frozen=True, eq=False)
class Numerals:
    """Distinct values as numbers, under either decimal mark."""

    texts: pa.Array
    """Without their `unit` or flags."""
    fits: dict[str, Mask]
    words: Mask
    unit: str | None

    @classmethod
    def of(cls, texts: pa.Array, gaps: Mask, unit: str | None = None) -> Self:
        fits = {mark: matching(texts, cells.WRITTEN_NUMBER[mark]) & ~gaps for mark in ".,"}
        return cls(texts, fits, ~(gaps | fits["."] | fits[","]), unit)

    @property
    def numbers(self) -> Mask:
        return self.fits["."] | self.fits[","]

    def only(self, mark: str) -> Mask:
        """The values that are numbers under this decimal mark and not under the other."""
        return self.fits[mark] & ~self.fits[other_mark(mark)]

    @property
    def marks_shown(self) -> list[str]:
        """The commoner first."""
        return sorted(
            (mark for mark in ".," if self.only(mark).any()),
            key=lambda mark: -self.only(mark).sum(),
        )

    def parsed(self, mark: str) -> tuple[Floats, Mask]:
        """A number or NaN for each value, and which values had more than their digits."""
        numeric = self.fits[mark]
        written = self.texts.filter(numeric)
        decoration = f"[{other_mark(mark)}]|{cells.GROUPING}|{cells.UNITS}"
        plain = pc.replace_substring_regex(written, decoration, "")
        # 12- is negative, but 12.- is a round price.
        plain = pc.replace_substring_regex(plain, "[.,]-$", "")
        plain = pc.replace_substring_regex(plain, r"^\((.*)\)$|^(.*)-$", r"-\1\2")
        decorated = np.zeros_like(numeric)
        decorated[numeric] = _mask(pc.not_equal(plain, written))
        for old, new in (
            (",", "."),
            ("d", "e"),
            ("D", "e"),
            *((sign, "-") for sign in cells.MINUS),
        ):
            plain = pc.replace_substring(plain, old, new)
        numbers = np.full(len(numeric), np.nan)
        numbers[numeric] = plain.cast(pa.float64()).to_numpy()
        return numbers, decorated


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def matching(texts: pa.Array, pattern: str) -> Mask:
    return _mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def _mask(flags: pa.BooleanArray) -> Mask:
    return flags.to_numpy(zero_copy_only=False, writable=True)

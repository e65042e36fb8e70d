"""Which file of an archive is the data."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from fitting.errors import InvalidInput
from fitting.tables.text import counted, listing, quote

_LITTER = re.compile(r"(^|/)(__MACOSX/|\._|\.git/|(\.DS_Store|Thumbs\.db|desktop\.ini)$)|/$")
_COMPRESSED = r"(\.(gz|bz2|xz|zst))?$"
_ARCHIVE = re.compile(rf"(?i)\.(zip|tar|tgz|tbz2?|txz){_COMPRESSED}")
_TABLE = re.compile(
    r"(?i)\.(csv|tsv|tab|data?|xls[xmb]?|ods|parquet|arrow|feather|json|jsonl|ndjson|dta|z?sav|por"
    rf"|xpt|sas7bdat|rds|rdata|arff|svm|libsvm|mtx|mat|np[yz]){_COMPRESSED}"
)
_NO_TABLE = re.compile(
    r"(?i)\.(md|rst|pdf|html?|xml|docx?|odt|rtf|tex|bib|cff|png|jpe?g|gif|svg|names|info|log|url"
    r"|ya?ml|toml|ini|md5|sha\d+|py|ipynb|r|rmd|m|sh|do|sas|sps|sas7bcat)$|(^|/)\.[^/]*$"
)
_ABOUT_THE_DATA = re.compile(
    r"(?i)(^|[/_. -])(read_?me|code_?book|meta_?data|datapackage|data[_ -]?dictionary)"
    r"(?![a-z])[^/]*$"
    r"|(^|/)(licen[cs]e|copying|notice|citation|changelog|authors|manifest|index|notes|about"
    r"|description|(md5|sha\d+|check)sums)(\.txt)?$"
)


class Choice(NamedTuple):
    name: str
    as_asked: bool
    warnings: list[str]


def without_litter(names: Iterable[str]) -> list[str]:
    """Without folders, and what operating systems leave in them."""
    return [name for name in names if not _LITTER.search(name)]


def choose_member(sizes: Mapping[str, int], wanted: str | None) -> Choice:
    if not sizes:
        raise InvalidInput("The archive holds no file.")
    if wanted and len(named := _named(list(sizes), wanted)) == 1:
        return Choice(named[0], True, [])
    likely = _likely(sizes)
    # The file that is wanted may lie in an archive within this one.
    if wanted and not (len(likely) == 1 and _ARCHIVE.search(likely[0])):
        raise InvalidInput(
            f"The archive has {'more than one' if named else 'no'} file {quote(wanted)}. "
            f"Set member to one of {_paths(named or likely)}.",
            field="member",
        )
    if len(likely) > 1:
        raise InvalidInput(
            f"The archive holds {counted(len(likely), 'file')} that may be the data: "
            f"{_paths(likely)}. Name one with the upload option member. Labels kept in a second "
            "file go in the upload's labels part.",
            field="member",
        )
    others = [name.rpartition("/")[2] for name in sizes if name != likely[0]]
    warning = (
        f"Read {_paths(likely)} from the archive, and not {listing(others)}. "
        "The upload option member picks another."
    )
    return Choice(likely[0], False, [warning] if others else [])


def _named(names: list[str], wanted: str) -> list[str]:
    """By the whole path, or else by its end, however the system spells paths."""
    if wanted in names:
        return [wanted]
    keys, key = {name: _path_key(name) for name in names}, _path_key(wanted)
    whole = [name for name in names if keys[name] == key]
    return whole or [name for name in names if keys[name].endswith(f"/{key}")]


def _path_key(path: str) -> str:
    return unicodedata.normalize("NFC", path).casefold().replace("\\", "/").removeprefix("./")


def _likely(sizes: Mapping[str, int]) -> list[str]:
    """Names only choose the file. Its content then tells its format."""
    names = list(sizes)
    for clutter in (_NO_TABLE, _ABOUT_THE_DATA):
        names = [name for name in names if not clutter.search(_path_key(name))] or names
    tables = [name for name in names if _TABLE.search(name)]
    # Plain text may be prose or data, so it yields only to a table that is larger.
    stands_out = len(tables) == 1 and all(
        sizes[name] < sizes[tables[0]] for name in names if name != tables[0]
    )
    return tables if stands_out else names


def _paths(names: list[str]) -> str:
    """Not cut short as other text is, since the end of a path is what tells it from the rest."""
    shown = ", ".join(repr(name[-200:]) for name in names[:20])
    return shown if len(names) <= 20 else f"{shown} and {len(names) - 20:,} more"

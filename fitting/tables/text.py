"""When two spellings mean the same, and how users' text appears in a message."""

import re
import unicodedata
from collections.abc import Sequence

_WORD_BREAKS = re.compile(r"[\s_.\-]+")
_LONGEST_QUOTE = 40
_MOST_LISTED = 10


def value_key(text: str) -> str:
    """Equal for values that differ only in case, Unicode form, spacing or a closing full stop."""
    words = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return words.removesuffix(".") or words


def name_key(name: str) -> str:
    """Equal for column names such as `body_mass` and `Body Mass`, or `# id` and `id`."""
    return _WORD_BREAKS.sub(" ", value_key(name).lstrip("#") or name).strip()


def quote(value: object) -> str:
    if isinstance(value, str) and len(value) > _LONGEST_QUOTE:
        value = value[:_LONGEST_QUOTE] + "..."
    return repr(value)


def listing(values: Sequence[object]) -> str:
    shown = ", ".join(quote(value) for value in values[:_MOST_LISTED])
    hidden = len(values) - _MOST_LISTED
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"

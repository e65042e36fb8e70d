"""Dates as people write them. A table keeps them as text, and a job may count them in days."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|maer|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic|des",
)
"""How their names start in English and the main languages of western Europe, without accents."""
_ENDINGS = (
    "r?u?ar[yi]?|(?:ei|[vr]i?e|re|e)?ro?|r?[ne]aio|braio|v|r|ier|rier|z|zo|ch|co|s|rt|ts|t|[il]|ile?"
    "|e|y|o|io|ho|gio|gno|lio|let|ust|usti|ustus|sto|t?t?i?em?b(?:er|re|ro)|[ou]b(?:er|re|ro)|ereiro"
)
"""So that `Marketing 2024` and `Junior 2020` are no dates."""
_MONTH = rf"(?P<name>(?:{'|'.join(_MONTHS)})(?:{_ENDINGS})?)\.?"
_YEAR, _ANY_YEAR = "(?P<year>[12][0-9]{3})", "(?P<year>[12][0-9]{3}|[0-9]{2})"
_DAY, _NUMBERED_MONTH = "(?P<day>[0-9]{1,2})", "(?P<month>[0-9]{1,2})"
_NTH_DAY, _GAP = rf"{_DAY}(?:st|nd|rd|th|er|\.)?", r"(?:,? |[-/]| de | of )?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_TIME = (
    r"(?:(?:t|:|,? |,? at )(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:\.[0-9]+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<zone>[-+][0-9]{2}):?(?P<zone_minute>[0-9]{2})?)?)?"
)
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling + _TIME)
    for spelling in (
        rf"{_YEAR}([-/.]) ?{_NUMBERED_MONTH}\2 ?{_DAY}\.?",
        rf"(?P<first>[0-9]{{1,2}})([-/])(?P<then>[0-9]{{1,2}})\2{_ANY_YEAR}",
        rf"{_DAY}\. ?{_NUMBERED_MONTH}\. ?{_YEAR}",
        r"(?P<day>[0-9]{2})\.(?P<month>[0-9]{2})\.(?P<year>[0-9]{2})",  # 1.2.10 is a version.
        rf"{_NTH_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}",
        rf"{_MONTH}{_GAP}{_YEAR}",
        rf"{_MONTH}-(?P<year>[0-9]{{2}})",  # As Excel shows a month.
        rf"{_MONTH}{_GAP}{_NTH_DAY}(?:,? |[-/]){_ANY_YEAR}",
        rf"{_YEAR}[- ]{_MONTH}(?:[- ]{_DAY})?",
        rf"{_YEAR}\u5e74{_NUMBERED_MONTH}\u6708(?:{_DAY}\u65e5)?",
        rf"{_YEAR}[-/m](?P<month>[0-9]{{2}})",
        rf"{_NUMBERED_MONTH}[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
        r"(?P<year>(?:19|20)[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
    )
]
_ISO = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:.*)?")
_EPOCH = datetime(1970, 1, 1)
_LONGEST = 60
_FIRST_SHORT_YEAR = 69
"""As in POSIX, 69 is 1969 and 68 is 2068."""


def days_of(text: str, order: DateOrder) -> float | None:
    """Days since 1970, in UTC where a zone is given. None if the text is no date."""
    try:
        if _ISO.fullmatch(text) and not text.endswith(("M", "m", "C", "T")):
            moment = datetime.fromisoformat(text)
            moment = moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())
            return (moment - _EPOCH) / timedelta(days=1)
        if len(text) > _LONGEST:
            return None
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
        found = next(filter(None, (spelling.fullmatch(plain) for spelling in _SPELLINGS)), None)
        return found and _days(
            {name: part for name, part in found.groupdict().items() if part}, order
        )
    except ValueError:
        return None


def is_date(text: str) -> bool:
    return days_of(text, "dmy") is not None or days_of(text, "mdy") is not None


def day_number(day: date) -> int:
    return (day - _EPOCH.date()).days


def day_of(number: float) -> date:
    return (_EPOCH + timedelta(days=number)).date()


def _days(parts: dict[str, str], order: DateOrder) -> float:
    year, month, day = int(parts["year"]), int(parts.get("month", 1)), int(parts.get("day", 1))
    if year < 100:
        year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
    if "first" in parts:
        day, month = (int(parts["first"]), int(parts["then"]))[:: 1 if order == "dmy" else -1]
    elif "name" in parts:
        month = next(at for at, name in enumerate(_MONTHS, 1) if re.match(name, parts["name"]))
    elif "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    zone = parts.get("zone", "+0")
    offset = timedelta(hours=int(zone), minutes=int(zone[0] + parts.get("zone_minute", "0")))
    moment = datetime(year, month, day, hour, minute) - offset
    return (moment - _EPOCH + timedelta(seconds=float(parts.get("second", 0)))) / timedelta(days=1)

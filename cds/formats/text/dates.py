"""Dates and times in the spellings of instruments and spreadsheets. No part of a date is ever filled in."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from cds.formats.text.numbers import AmbiguousError, shortened

# English, German, French, Spanish, Italian and Dutch, by their first letters.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[eé]v", "mar|m[äa]r|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\b\.?)?\s*"
    r"(z|utc|gmt)?\s*(?:([+-])(\d{1,2}):?(\d\d)?(?![\d./-]))?"
)
_PACKED = re.compile(r"(\d{4})[,_ ]?(\d\d)[,_ ]?(\d\d)[t,_ ]?(\d\d)(\d\d)(\d\d)\s*(.*)")
_HALVES_BEFORE = {"am": "上午|午前|오전", "pm": "下午|午後|오후"}  # in Chinese, Japanese and Korean
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_FIRST_YEAR, _LAST_YEAR = 1971, 2099  # outside these, a date is a placeholder for "not set"


def parse_datetime(text: str, day_first: bool | None = None) -> datetime:
    """A date with no time of day is its midnight. `day_first` settles 01/02/2024. Raises ValueError."""
    unreadable = ValueError(f"{shortened(text)!r} is not a date and time; write it as 2024-03-31 14:30")
    if len(text) > 100:
        raise unreadable
    rest = " ".join(text.lower().split())
    for half, words in _HALVES_BEFORE.items():
        rest = re.sub(rf"(?:{words}) ?([\d:]+)", rf" \1 {half}", rest)
    if packed := _PACKED.fullmatch(rest):
        rest = "{}-{}-{} {}:{}:{}{}".format(*packed.groups())
    clock = _CLOCK.search(rest)
    try:
        day = _day(rest.replace(clock[0], " ") if clock else rest, day_first)
        return _at(day, clock) if clock else day
    except AmbiguousError:
        raise
    except (ValueError, OverflowError):
        raise unreadable from None


def injection_time(text: str, day_first: bool | None = None) -> datetime | None:
    """For an instrument's header: None where the text is unreadable, ambiguous or has no time of day."""
    if ":" not in text and not _PACKED.fullmatch(text.strip().lower()):
        return None
    try:
        return parse_datetime(text, day_first)
    except ValueError:
        return None


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """The order that a file's dates prove, if they prove one and not the other."""
    proven = set()
    for text in texts:
        if found := re.match(r"\s*(\d{1,2})[/-](\d{1,2})[/-]\d{2,4}", text):
            first, second = int(found[1]), int(found[2])
            if (first > 12) != (second > 12):
                proven.add(first > 12)
    return proven.pop() if len(proven) == 1 else None


def _day(text: str, day_first: bool | None) -> datetime:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|t)\b|\b(at|of|de)\b|[年月日]", " ", _WEEKDAY.sub("", text)).strip(" ,")
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha():
        month, day, year = parts
    else:
        day, month, year = parts
        if second.isdigit() and "." not in text and int(first) <= 12 and int(first) != int(second):
            if int(second) <= 12 and day_first is None:
                raise AmbiguousError(f"{text!r} could have the day or the month first; write it as year-month-day")
            if int(second) > 12 or not day_first:
                day, month = month, day
    number = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000)
    if not _FIRST_YEAR <= number <= _LAST_YEAR:
        raise ValueError(year)
    named = (index for index, start in enumerate(_MONTHS, 1) if re.match(start, month))
    return datetime(number, next(named, 0) or int(month), int(day))  # noqa: DTZ001 - the text may name no zone


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half and int(hours) <= 12 else int(hours)
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return day.replace(
        hour=hour,
        minute=int(minutes),
        second=int(seconds or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=timezone(-offset if sign == "-" else offset) if utc or sign else None,
    )

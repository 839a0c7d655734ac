"""Units of time and of signal, in the spellings that files use."""

import re

from cds.errors import InputError

_TIME_UNITS = (
    (1e-3, re.compile(r"ms|msecs?|millisec\w*")),
    (1.0, re.compile(r"s|se[ckg]s?|second[sei]?|secondes|sekunden?|segundos?|秒")),
    (60.0, re.compile(r"mins?|minut(e|es|en|os?|i)|分钟?|мин")),
    (3600.0, re.compile(r"h|hrs?|hours?")),
)
_PREFIXES = {"": "", "m": "m", "milli": "m", "u": "µ", "µ": "µ", "μ": "µ", "micro": "µ", "n": "n", "nano": "n"}
_PREFIXES |= {"p": "p", "pico": "p", "f": "f"}
_SIGNAL_UNIT = re.compile(rf"(\d+ ?)?({'|'.join(_PREFIXES)})[ -]?(?:(v)(?:olts?)?|(a)(?:mps?|mperes?)?|(au))")


def words(label: str) -> list[str]:
    """The lower-case words of a header such as `RetTime[min]`."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label).lower())


def seconds_per(label: str) -> float | None:
    """The length of the one time unit that a label names."""
    named = {seconds for word in words(label) for seconds, form in _TIME_UNITS if form.fullmatch(word)}
    return named.pop() if len(named) == 1 else None


def chosen_seconds(time_unit: str | None) -> float | None:
    seconds = seconds_per(time_unit or "")
    if time_unit and seconds is None:
        raise InputError(f"--time-unit {time_unit}: choose s, min or ms")
    return seconds


def signal_unit(text: str) -> str:
    """One spelling for each unit (`uVolts` is `µV`), so that runs from two systems compare. Others stay as given."""
    found = _SIGNAL_UNIT.fullmatch(text.strip().lower())
    if not found:
        return text.strip()
    count, prefix, *bases = found.groups("")
    return f"{count.strip()} {_PREFIXES[prefix]}{''.join(bases).upper()}".strip()


def is_signal_unit(text: str) -> bool:
    return _SIGNAL_UNIT.fullmatch(text.strip().lower()) is not None or text.strip().lower() == "counts"

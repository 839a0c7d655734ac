"""How numbers, times and states are written on the pages."""

from datetime import UTC, datetime
from functools import cache

from markupsafe import Markup

from cds.presentation.labels import sentence
from cds.presentation.results import spaced

# A state's tone and sign. Its word always stands beside them, so that colour never tells it alone.
_LOOKS = {
    ("good", "✓"): ("approved", "done", "passed", "active", "complete", "current", "in_control"),
    ("info", "●"): ("reportable", "running", "recording", "reviewed"),
    ("info", "◔"): ("queued", "checking", "clearing", "equilibrating", "injecting", "processing"),
    ("warn", "◔"): ("provisional",),
    ("warn", "‖"): ("paused", "stopping"),
    ("warn", "!"): ("stale", "partial", "aborted", "offline", "withdrawn", "doubt_accepted"),
    ("bad", "✕"): ("not_reportable", "rejected", "failed", "halted", "fault", "out_of_control"),
    ("simulated", "◇"): ("simulated",),
}
_LOOK_OF = {state: look for look, states in _LOOKS.items() for state in states}


@cache
def badge(state: str) -> Markup:
    tone, symbol = _LOOK_OF.get(state, ("", "○"))
    layout = Markup('<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>')
    return layout.format(tone, symbol, sentence(spaced(state)))


@cache
def sign(state: str) -> Markup:
    """Where a badge has no room."""
    tone, symbol = _LOOK_OF.get(state, ("", "○"))
    return Markup('<span class="sign {}" role="img" aria-label="{}">{}</span>').format(tone, spaced(state), symbol)


def last_part(path: str) -> str:
    return path.replace("\\", "/").rstrip("/").rpartition("/")[2]


def minutes(seconds: float | None, decimals: int = 3) -> str:
    return "" if seconds is None else f"{seconds / 60:.{decimals}f}"


def duration(seconds: float) -> str:
    hours, rest = divmod(round(seconds / 60), 60)
    return f"{hours} h {rest:02d} min" if hours else f"{rest} min" if rest else "under 1 min"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def moment(at: datetime | None, *, seconds: bool = False) -> Markup:
    """The page's script turns a time with a zone into the reader's own; one without is shown as the file gave it."""
    if at is None:
        return Markup()
    length = 19 if seconds else 16
    if at.tzinfo is None:
        return Markup("<time>{}</time>").format(at.isoformat(" ")[:length])
    utc = at.astimezone(UTC)
    layout = Markup('<time datetime="{0}" title="{0}" data-zoned="{1}">{2} UTC</time>')
    return layout.format(utc.isoformat(timespec="seconds"), length, utc.isoformat(" ")[:length])

"""How numbers, times and states are written on the pages."""

from datetime import UTC, datetime

from markupsafe import Markup

from cds.presentation.results import spaced

# A state's tone and sign. Its word always stands beside them, so that colour never tells it alone.
_LOOKS = {
    ("good", "✓"): ("approved", "done", "passed", "active", "complete", "current", "in_control"),
    ("info", "●"): ("reportable", "running", "recording", "reviewed"),
    ("info", "◔"): ("queued", "checking", "clearing", "equilibrating", "injecting", "processing"),
    ("warn", "◔"): ("provisional",),
    ("warn", "‖"): ("paused", "stopping"),
    ("warn", "!"): ("stale", "partial", "aborted", "offline", "withdrawn"),
    ("bad", "✕"): ("not_reportable", "rejected", "failed", "halted", "fault", "out_of_control"),
    ("simulated", "◇"): ("simulated",),
}
_LOOK_OF = {state: look for look, states in _LOOKS.items() for state in states}
_QUANTITIES = {"_c": ("temperature", "°C"), "_kpa": ("pressure", "kPa"), "_ml_min": ("flow", "mL/min")}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def badge(state: str) -> Markup:
    tone, sign = _LOOK_OF.get(state, ("", "○"))
    layout = Markup('<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>')
    return layout.format(tone, sign, sentence(spaced(state)))


def figure(value: float | str | None, digits: int = 5) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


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


def reading(name: str) -> tuple[str, str]:
    """The label and the unit in a name such as `oven_c`."""
    for suffix, (quantity, unit) in _QUANTITIES.items():
        if name.endswith(suffix):
            return f"{sentence(spaced(name.removesuffix(suffix).removesuffix('_' + quantity)))} {quantity}", unit
    return sentence(spaced(name)), ""

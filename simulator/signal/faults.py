"""Faults on request, written as `KIND`, `KIND@INJECTION` or `KIND@INJECTION:SECONDS`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from simulator.errors import SimulationError

FAULTS = {
    "flame-out": "the FID's flame goes out, by default at 40 % of the run",
    "leak": "from the injection on, the inlet is 10 % under its setpoint, and 30 % of the sample is lost",
    "oven-lag": "the oven runs 45 s behind its program",
    "missing-vial": "the sampler finds no vial",
    "failed-injection": "the syringe is empty, and nothing says so",
    "jammed-sampler": "the sampler stops in mid-injection, and says that it cannot tell what went in",
    "ghost-peaks": "three peaks that are not in the vial",
    "ageing-column": "10 % less film, half the plates, thrice the tailing and five times the bleed",
    "carry-over": "0.5 % of the injection before",
    "spikes": "two spikes a minute",
    "valve-switch": "a valve upsets the baseline and leaves a step in it, by default at half the run",
}
_SPELLINGS = {"aging-column": "ageing-column", "flameout": "flame-out", "carryover": "carry-over"}


@dataclass(frozen=True)
class SimulatedFault:
    kind: str
    injection: int | None = None  # counts each vial that the sampler is sent to, from 1; None is every one
    after_s: float | None = None


def parse_faults(texts: Iterable[str]) -> tuple[SimulatedFault, ...]:
    return tuple(map(_parse, [texts] if isinstance(texts, str) else texts))


def _parse(text: str) -> SimulatedFault:
    written = re.sub(r"[ _]", "-", text.strip().lower())
    parts = re.fullmatch(r"([a-z-]+)(?:@([1-9]\d{0,8}))?(?::(\d{1,6}(?:\.\d+)?))?", written)
    if not parts or (kind := _SPELLINGS.get(parts[1], parts[1])) not in FAULTS:
        raise SimulationError(f"{text}: no such fault. Write KIND or KIND@INJECTION. The kinds: {', '.join(FAULTS)}")
    if parts[3] and kind not in ("flame-out", "valve-switch"):
        raise SimulationError(f"{text}: only flame-out and valve-switch take a time")
    return SimulatedFault(kind, int(parts[2]) if parts[2] else None, float(parts[3]) if parts[3] else None)

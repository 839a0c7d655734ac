"""Stationary phases: which family a trade name belongs to, and how much phase a column holds."""

import csv
import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files

from methods.definition.conditions import Column
from methods.definition.flow import gas_section_m2
from methods.names import plain_name
from simulator.errors import SimulationError

PDMS, PHENYL, WAX, FLUOROPROPYL = "PDMS", "5% phenyl", "wax", "QF-1"
ANY_PHASE = "any"

# Alike enough that one stands in for the other, as an estimate.
SIMILAR = {PDMS: PHENYL, PHENYL: PDMS}

# Parts of a column's name that say nothing of its selectivity.
_MAKER = (
    r"\b(agilent|j ?& ?w|restek|phenomenex|zebron|supelco|varian|chrompack|sge|trajan|thermo|scientific|shimadzu"
    r"|perkin ?elmer|macherey.nagel|usp)\b"
)
_BONDING = r"\b(bonded|cross.?linked|100 ?%)"
_SHIMADZU_PREFIX = r"\bsh\W*(?=rxi|rtx|stabilwax)"
_SIZE = r"[\d.]+ ?(mm|[uµμ]m|m)\b( ?[x×])?"
_SUPPORT = r" on .*|^[\d.]+ ?% (?=.* on )"
_POLYMER = r"poly(?!eth)|di(?=methyl|phenyl)|siloxane|silicone"
_GRADE = r"(ultrainert|inert|inferno|sil|msi|ms|ui|ht|cb|plus|accent|lowbleed|\+dg|column)+$"

_PHASE_MG_PER_M3 = 1e9
_PACKING_ML_PER_PCT = 0.005  # mL of liquid in each mL of bed, for each mass % of loading on a dense diatomite


@dataclass(frozen=True)
class Phase:
    """A row of `data/phases.csv`."""

    name: str
    family: str
    kind: str  # "usp" for a USP code, else "name"


@cache
def listed_phases() -> tuple[Phase, ...]:
    lines = (files("simulator") / "data" / "phases.csv").read_text(encoding="utf-8").splitlines()
    return tuple(Phase(**row) for row in csv.DictReader(lines))


def _essence(phase: str) -> str:
    """Without maker, size and grade: "Agilent DB-5ms UI, 30 m" is "db5"."""
    name = phase.casefold()
    for needless in (_MAKER, _BONDING, _SHIMADZU_PREFIX, _SUPPORT, rf"(?<=[\s,(x×]){_SIZE}", _POLYMER, r"[(),;/]"):
        name = re.sub(needless, "", name)
    return re.sub(_GRADE, "", plain_name(name))


@cache
def _by_essence() -> dict[str, Phase]:
    return {_essence(phase.name): phase for phase in listed_phases()}


@lru_cache(maxsize=256)
def listed_family(phase: str) -> str | None:
    """None for a name that is not in the table. A remark may follow the name, if it names no other family."""
    if whole := _by_essence().get(_essence(phase)):
        return whole.family
    first, *remarks = (_by_essence().get(_essence(part)) for part in re.split(r"[(),;/]", phase))
    return first.family if first and all(each.family == first.family for each in remarks if each) else None


def family(phase: str) -> str:
    """A phase that is not in the table is a family of its own, for which a user may add compounds."""
    return listed_family(phase) or plain_name(phase)


def nearest_phases(phase: str) -> list[Phase]:
    return [_by_essence()[name] for name in get_close_matches(_essence(phase), _by_essence(), n=4, cutoff=0.5)]


def phase_ratio(column: Column) -> float:
    """Beta: the volume of gas over that of stationary phase."""
    if column.kind == "packed":
        bed_m2 = math.pi * (column.bore_mm / 2000) ** 2
        return gas_section_m2(column) / (bed_m2 * _PACKING_ML_PER_PCT * column.loading_pct)
    if column.film_um is None:
        raise SimulationError("conditions.column.film_um is missing: retention on a capillary depends on it")
    return 250 * column.bore_mm / column.film_um


def phase_mg_per_m(column: Column) -> float:
    return _PHASE_MG_PER_M3 * gas_section_m2(column) / phase_ratio(column)

"""Stationary phases: which family a trade name belongs to, and how much phase a column holds."""

import math
import re
from functools import lru_cache

from methods.definition.conditions import Column
from methods.definition.flow import gas_section_m2
from simulator.errors import SimulationError

PDMS, PHENYL, WAX, FLUOROPROPYL = "PDMS", "5% phenyl", "wax", "QF-1"
ANY_PHASE = "any"

# Alike enough that one stands in for the other, as an estimate.
SIMILAR = {PDMS: PHENYL, PHENYL: PDMS}

_MAKERS = r"(db|hp|rtx|rxi|zb|spb|slb|bpx?|fs|ov|vf|equity|elite|optima|tg|at|ultra)"
_FAMILIES = {
    WAX: r"wax|polyethyleneglycol|^peg|ffap",
    FLUOROPROPYL: r"qf1|fs1265|fluoropropyl|ov210",
    PHENYL: rf"(?<![\d.])5%(di)?phenyl|phenyl5%|^{_MAKERS}5(?!\d)|^se5[24]|cpsil8",
    PDMS: rf"^(?!.*(phenyl|cyano))(.*(pdms|methyl(poly)?sil)|{_MAKERS}1(01)?(?!\d)|se30|cpsil5|petrocol)",
}
_PHASE_MG_PER_M3 = 1e9
_PACKING_ML_PER_PCT = 0.005  # mL of liquid in each mL of bed, for each mass % of loading on a dense diatomite


def plain_name(phase: str) -> str:
    return re.sub(r"[\s_()-]", "", phase.casefold())


@lru_cache(maxsize=256)
def family(phase: str) -> str:
    """One of the four built-in families, or else the phase's own name, for which a user may add compounds."""
    name = plain_name(phase)
    return next((known for known, pattern in _FAMILIES.items() if re.search(pattern, name)), name)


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

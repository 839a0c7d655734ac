"""What a method's conditions do to the method's own components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from methods.definition.model import Method
from simulator.column.compounds import Solute
from simulator.column.library import Library, builtin_library
from simulator.column.run_profile import check_program
from simulator.development.prediction import Pair, PredictedPeak, describe_late, elute, resolution
from simulator.errors import SimulationError


@dataclass(frozen=True)
class Analyte:
    """One compound behind a component. A group of isomers has several."""

    component: str
    solute: Solute  # under a name of its own within the method
    counted: bool  # False for air, solvents and the unidentified peaks


@dataclass(frozen=True)
class Separation:
    """Peaks carry the components' names, and stand in order of elution."""

    peaks: tuple[PredictedPeak, ...]
    other_peaks: tuple[PredictedPeak, ...]
    critical_pairs: tuple[Pair, ...]  # the least resolved first
    not_eluted: tuple[str, ...]
    problem: str  # about those, for the user; empty if there are none


def analytes_of(method: Method, library: Library | None = None) -> list[Analyte]:
    """Raises for a component that the library lacks. An excluded peak that it lacks is left out."""
    library, phase = library or builtin_library(), method.run_conditions.column.phase
    library.check_phase(phase)
    library.solutes((name for component in method.components for name in component.compounds), phase)
    others = (*method.excluded_peaks, *[method.unknown] * bool(method.unknown.retention_times_s))
    analytes = []
    for component in (*method.components, *others):
        for solute in library.solutes([name for name in component.compounds if library.has(name, phase)], phase):
            name = component.name if len(component.compounds) == 1 else f"{component.name} ({solute.name})"
            analytes.append(Analyte(component.name, replace(solute, name=name), component in method.components))
    if not any(analyte.counted for analyte in analytes):
        raise SimulationError(f"{method.id}: no component names a compound for the simulator")
    return analytes


def must_be_resolved(one: Analyte, other: Analyte) -> bool:
    return one.component != other.component and (one.counted or other.counted)


def separation_of(method: Method, library: Library | None = None) -> Separation:
    check_program(method.run_conditions)
    analytes = analytes_of(method, library)
    by_name = {analyte.solute.name: analyte for analyte in analytes}
    eluted = [(by_name.pop(peak.component), peak) for peak in elute(method.run_conditions, solutes_of(analytes))]
    late = [analyte for analyte in by_name.values() if analyte.counted]
    pairs = (
        Pair(one.component, other.component, resolution(first, second))
        for (one, first), (other, second) in pairwise(eluted)
        if must_be_resolved(one, other)
    )
    return Separation(
        tuple(replace(peak, component=analyte.component) for analyte, peak in eluted if analyte.counted),
        tuple(replace(peak, component=analyte.component) for analyte, peak in eluted if not analyte.counted),
        tuple(sorted(pairs, key=lambda pair: pair.resolution)),
        tuple(dict.fromkeys(analyte.component for analyte in late)),
        describe_late(method.run_conditions, solutes_of(late)) if late else "",
    )


def solutes_of(analytes: Sequence[Analyte]) -> list[Solute]:
    return [analyte.solute for analyte in analytes]

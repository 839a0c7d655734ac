"""The guard against mixing the areas of two versions of the integrator, which draw different baselines."""

from collections.abc import Iterable, Iterator

from methods.calculation.sample_state import SampleState
from methods.guards.evidence import Evidence
from methods.guards.guard import Doubt, guard
from methods.guards.profiling import is_left_out
from methods.profiles import FIRST_INTEGRATOR


def versions_of(rows: Iterable[SampleState]) -> tuple[str, ...]:
    """Of the injections that count."""
    counted = (each for row in rows for each in row.injections if not is_left_out(row, each))
    return tuple(sorted({each.measurement.integration.version for each in counted}))


@guard(
    "one version for the sample and its standards",
    "Reprocess the sequence that has the standards, and then this one if it is another. Standards that a signed "
    "result rests on keep their version: withdraw that signature first, or calibrate again.",
    on_blanks=True,
    on_own_injections=False,
)
def integrator_version(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """An integrator's bias cancels only if the standards, the blank and the sample all have it."""
    row, own = evidence.row, versions_of([evidence.row])
    others = {}
    if row.calibration and row.calibration.curves:
        others["the standards"] = evidence.reference.integrator_versions if evidence.reference else (FIRST_INTEGRATOR,)
    if row.blank:
        others[f"the subtracted blank {row.blank.sample.name}"] = versions_of([row.blank])
    if len({*own}.union(*others.values())) > 1 and own:
        parts = [f"it was integrated by {_words(own)} of the integrator"]
        parts += [f"{who} by {_words(theirs)}" for who, theirs in others.items() if theirs]
        yield Doubt(", and ".join(parts))


def _words(versions: tuple[str, ...]) -> str:
    return f"version{'s' * (len(versions) > 1)} {' and '.join(versions)}"

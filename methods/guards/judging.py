"""Running the guards on a row, and passing what a standard carries on to its calibration."""

from collections.abc import Iterator, Sequence

from methods.calculation.sample_state import SampleState
from methods.definition.model import Method
from methods.guards import absences, composition, controls, curves, names, origin, peaks, sizes, versions, widths
from methods.guards.evidence import Evidence, SequenceEvidence, minutes
from methods.guards.guard import Doubt, Guard
from methods.guards.profiling import is_left_out, standards_profile
from methods.guards.released import MANUAL_IN_STANDARDS
from methods.profiles import StandardDoubt
from methods.results import DEVIATION, GUARD, Calibration, Check, Reading
from methods.samples import Acceptance

ALL_PASSED = "guards"  # the one check that stands for them when none has failed
_MAX_DOUBTS_TOLD = 4

GUARDS = (
    sizes.injection_size,
    sizes.internal_standard,
    sizes.replicate_injections,
    sizes.carry_over,
    widths.peak_width,
    peaks.peak_integration,
    peaks.second_peak,
    names.retention,
    names.peak_identity,
    absences.not_detected,
    composition.run_recorded,
    composition.scope,
    composition.unidentified_peaks,
    composition.excluded_peak,
    origin.detector,
    origin.file_header,
    origin.reused_trace,
    origin.instrument_conditions,
    versions.integrator_version,
    origin.calibration_age,
    curves.calibration_curve,
    curves.calibration_range,
    curves.standards,
    composition.swapped_vials,
    controls.controls,
    controls.blanks,
)


def judge_standards(
    sequence: SequenceEvidence, members: Sequence[SampleState], calibration: Calibration
) -> Calibration:
    """Guards the rows that made the calibration, and gives it their profile, their doubts and their manual work."""
    method = sequence.method
    is_addition = method.calibration.scheme == "standard_addition"
    rows = [row for row in members if row.usable and (row.sample.type == "standard" or is_addition)]
    reference = standards_profile(method, rows, calibration.signal_unit)
    guards = [guard for guard in GUARDS if guard.on_own_injections]
    doubts, notes = [], []
    for row in rows:
        own_calibration, row.calibration = row.calibration, calibration.model_copy(update={"reference": reference})
        found = _doubts(Evidence(sequence, row), guards) if row.amounts else {}
        row.calibration = own_calibration
        for guard, own in found.items():
            check = _check(method, row, guard, own)
            told = check.detail.removesuffix(guard.advice).strip()
            notes.append(f"{DEVIATION}The {_row_words(row)} failed the guard {guard.name}. {told}")
            components = dict.fromkeys(doubt.component for doubt in own) if check.blocks else ()
            place = {"sample_index": row.index, "sample": row.sample.name, "guard": guard.name}
            doubts += [StandardDoubt(**place, component=component) for component in components]
    used = [row for row in members if row.usable]
    notes += [f"{DEVIATION}In the {_row_words(row)}, {work}." for row in used for work in _work(method, row)]
    is_manual = any(next(_work(method, row), None) for row in used)
    return calibration.model_copy(
        update={
            "reference": reference.model_copy(
                update={"doubts": tuple(doubts), "integrator_versions": versions.versions_of(used)}
            ),
            "notes": (*calibration.notes, *notes),
            "curves": tuple(
                curve.model_copy(update={"flags": (*curve.flags, MANUAL_IN_STANDARDS)}) if is_manual else curve
                for curve in calibration.curves
            ),
        }
    )


def judge(sequence: SequenceEvidence, row: SampleState) -> None:
    """Fills `row.guards`, and notes what was done by hand. Controls must be judged before the samples beside them."""
    method = sequence.method
    active = [guard for guard in GUARDS if guard.on_blanks or row.sample.type != "blank"]
    row.guards = [_check(method, row, guard, own) for guard, own in _doubts(Evidence(sequence, row), active).items()]
    row.notes += [f"{DEVIATION}{_sentence(method, work)}" for work in _naming(row)]
    row.notes += [f"{DEVIATION}The guard {c.name} failed. {c.detail}" for c in row.guards if c.accepted]
    off = [guard.name for guard in GUARDS if getattr(method.guards, guard.key) is False]
    if off:
        row.notes.append(f"The method turns off these guards: {'; '.join(off)}.")
    if not row.guards:
        row.guards = [Check(name=ALL_PASSED, passed=True, limit="no doubt from any guard", clause=GUARD)]


def _doubts(evidence: Evidence, guards: Sequence[Guard]) -> dict[Guard, list[Doubt]]:
    settings = evidence.method.guards
    active = (guard for guard in guards if getattr(settings, guard.key) is not False)
    found = {guard: list(dict.fromkeys(guard.find(evidence, settings.limit(guard.key)))) for guard in active}
    return {guard: doubts for guard, doubts in found.items() if doubts}


def _check(method: Method, row: SampleState, guard: Guard, doubts: Sequence[Doubt]) -> Check:
    finding = _finding(method, doubts)
    acceptance = _acceptance(row, guard, finding)
    after = (
        f"Accepted by {acceptance.by}, {acceptance.at:%Y-%m-%d}: {acceptance.reason}" if acceptance else guard.advice
    )
    return Check(
        name=guard.name,
        passed=False,
        value=doubts[0].value,
        limit=doubts[0].expected or guard.expected,
        clause=GUARD,
        detail=f"{finding} {after}",
        blocks=acceptance is None,
        readings=tuple(
            Reading(component=doubt.component, passed=False, value=doubt.value, limit=doubt.expected, detail=doubt.seen)
            for doubt in doubts
            if doubt.component
        ),
    )


def _finding(method: Method, doubts: Sequence[Doubt]) -> str:
    seen = list(dict.fromkeys(doubt.seen for doubt in doubts))
    more = [f"and {len(seen) - _MAX_DOUBTS_TOLD} more"] if len(seen) > _MAX_DOUBTS_TOLD else []
    return _sentence(method, "; ".join(seen[:_MAX_DOUBTS_TOLD] + more))


def _row_words(row: SampleState) -> str:
    return f'{row.sample.type} "{row.sample.name}"'


def _acceptance(row: SampleState, guard: Guard, finding: str) -> Acceptance | None:
    """One holds only for the finding and the amounts that the reviewer saw."""
    for acceptance in reversed(row.accepted):
        is_unchanged = all(acceptance.reported.get(result.component) == result.reported for result in row.results)
        if acceptance.guard == guard.name and finding in acceptance.finding and is_unchanged:
            return acceptance
    return None


def _sentence(method: Method, clause: str) -> str:
    """A name such as n-butanol gets no capital."""
    is_name = clause.startswith(tuple(f"{entry.name} " for entry in (*method.components, *method.excluded_peaks)))
    return (clause if is_name else clause[0].upper() + clause[1:]) + "."


def _work(method: Method, row: SampleState) -> Iterator[str]:
    """What an analyst did by hand to the injections that count."""
    for injection in row.injections:
        edits = [e for e in injection.measurement.integration.settings.edits if e not in method.integration.edits]
        if edits and not is_left_out(row, injection):
            kinds = ", ".join(dict.fromkeys(edit.kind.replace("_", " ") for edit in edits))
            yield f"an injection was integrated by hand ({kinds})"
    yield from _naming(row)


def _naming(row: SampleState) -> Iterator[str]:
    for measurement in row.measurements:
        for name in measurement.names:
            what = f"was named {name.component}" if name.component else "was left without a name"
            who = f": {name.reason} ({name.by})" if name.by else ""
            yield f"the peak at {minutes(name.peak_s)} {what} by hand{who}"

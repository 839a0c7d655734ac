"""Running the guards on a row, and passing what a standard carries on to its calibration."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from methods.calculation.sample_state import SampleState
from methods.definition.model import Method
from methods.guards import composition, controls, curves, names, origin, peaks, sizes, versions
from methods.guards.evidence import Doubt, Evidence, Sequenced, minutes
from methods.guards.profiling import is_left_out, standards_profile
from methods.guards.released import MANUAL_IN_STANDARDS
from methods.profiles import StandardDoubt
from methods.results import DEVIATION, GUARD, Calibration, Check, Reading
from methods.samples import Acceptance

ALL_PASSED = "guards"  # the one check that stands for them when none has failed
_MAX_DOUBTS_TOLD = 4


@dataclass(frozen=True)
class Guard:
    key: str  # in the method's `[guards]`
    find: Callable[[Evidence, float], Iterator[Doubt]]
    expected: str  # where the doubt gives no figure
    advice: str
    on_blanks: bool = False

    @property
    def name(self) -> str:
        return self.key.replace("_", " ")


_BY_HAND = "Look at the chromatogram, and name the peak by hand or update the method's times."
# fmt: off
GUARDS = (
    Guard("injection_size", sizes.injection_size, "as much injected as of the standards",
          "Check the syringe, the vial and the inlet, and inject again."),
    Guard("internal_standard", sizes.internal_standard, "an area that fits its stated amount",
          "Check the weighings and the amount of internal standard. Correct the row, or prepare the sample again."),
    Guard("replicate_injections", sizes.replicate_injections, "injections that agree",
          "Set the wrong injection aside, or inject again."),
    Guard("carry_over", sizes.carry_over, "no over-range peak just before", "Inject again after a blank."),
    Guard("peak_width", peaks.peak_width, "the width that it has in the standards",
          "Look at the peak: it may hide another, be clipped or be no peak at all. Edit it, or inject again."),
    Guard("peak_integration", peaks.peak_integration, "whole, well-sampled peaks on an even baseline",
          "Look at the peak and its baseline. Integrate it by hand, or inject again."),
    Guard("second_peak", peaks.second_peak, "one peak for each name",
          "Look at the two peaks. Merge them if they are one, or name the right one by hand."),
    Guard("retention", names.retention, "the main peak at its time",
          "Check that this is the right product. If it is, update the method's times or name the peak by hand."),
    Guard("peak_identity", names.peak_identity, "one assignment that is clearly the best", _BY_HAND),
    Guard("not_detected", names.not_detected, "nothing unexplained where an absent component is due",
          "Look at the chromatogram, and name the peak by hand, or mark it as having no name."),
    Guard("run_recorded", composition.run_recorded, "the whole run",
          "Record the whole run again, or correct the method's oven program.", on_blanks=True),
    Guard("scope", composition.scope, "a sample that the method is for", "Check the sample, or use another method."),
    Guard("unidentified_peaks", composition.unidentified_peaks, "nothing large without a name",
          "Check the sample, and name the peaks that belong to a component."),
    Guard("excluded_peak", composition.excluded_peak, "a peak that fits the stated content",
          "Check the stated content. If the peak is an impurity, take its name away by hand, so that it is counted."),
    Guard("detector", origin.detector, "the method's detector",
          "Choose the right channel, or the method's option for this detector.", on_blanks=True),
    Guard("file_header", origin.file_header, "a header that agrees with the row",
          "Check that the row has the right file, and correct the row.", on_blanks=True),
    Guard("reused_trace", origin.reused_trace, "a trace of its own", "Give the row its own file."),
    Guard("instrument_conditions", origin.instrument_conditions, "the standards' instrument and settings",
          "Put the instrument right, or calibrate again with these settings."),
    Guard("integrator_version", versions.integrator_version, "one version for the sample and its standards",
          "Reprocess the sequence that has the standards, and then this one if it is another. Standards that a signed "
          "result rests on keep their version: withdraw that signature first, or calibrate again.", on_blanks=True),
    Guard("calibration_age", origin.calibration_age, "a recent calibration", "Calibrate again."),
    Guard("calibration_curve", curves.calibration_curve, "standards that agree",
          "Check the standards' vials and amounts. Correct them, leave a point out, or calibrate again."),
    Guard("calibration_range", curves.calibration_range, "an amount near the calibrated range",
          "Dilute the sample and inject again, or add a higher standard."),
    Guard("standards", curves.standards, "standards that pass their own guards",
          "Open the standard's result. Settle its doubt or leave it out of the calibration, and recalculate."),
    Guard("controls", controls.controls, "controls that pass, on both sides",
          "Find the cause, calibrate again and repeat the samples since the last good control."),
    Guard("blanks", controls.blanks, "clean blanks, on both sides",
          "Find the source and repeat the sample, or have the method subtract the blank from samples."),
)
# fmt: on


def judge_standards(sequence: Sequenced, members: Sequence[SampleState], calibration: Calibration) -> Calibration:
    """Guards the rows that made the calibration, and gives it their profile, their doubts and their manual work."""
    method = sequence.method
    is_addition = method.calibration.scheme == "standard_addition"
    rows = [row for row in members if row.usable and (row.sample.type == "standard" or is_addition)]
    reference = standards_profile(method, rows, calibration.signal_unit)
    doubts, notes = [], []
    for row in rows:
        own_calibration, row.calibration = row.calibration, calibration.model_copy(update={"reference": reference})
        found = _doubts(Evidence(sequence, row), _on_standards()) if row.amounts else {}
        row.calibration = own_calibration
        for guard, own in found.items():
            check = _check(row, guard, own)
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


def _on_standards() -> list[Guard]:
    """Those about a row's own injections, and not about the calibration that it is a part of."""
    others = (curves.__name__, controls.__name__, versions.__name__)
    return [guard for guard in GUARDS if guard.find.__module__ not in others]


def judge(sequence: Sequenced, row: SampleState) -> None:
    """Fills `row.guards`, and notes what was done by hand. Controls must be judged before the samples beside them."""
    method = sequence.method
    active = [guard for guard in GUARDS if guard.on_blanks or row.sample.type != "blank"]
    row.guards = [_check(row, guard, own) for guard, own in _doubts(Evidence(sequence, row), active).items()]
    row.notes += [f"{DEVIATION}{_sentence(work)}" for work in _naming(row)]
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


def _check(row: SampleState, guard: Guard, doubts: Sequence[Doubt]) -> Check:
    seen = list(dict.fromkeys(doubt.seen for doubt in doubts))
    more = [f"and {len(seen) - _MAX_DOUBTS_TOLD} more"] if len(seen) > _MAX_DOUBTS_TOLD else []
    finding = _sentence("; ".join(seen[:_MAX_DOUBTS_TOLD] + more))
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


def _row_words(row: SampleState) -> str:
    return f'{row.sample.type} "{row.sample.name}"'


def _acceptance(row: SampleState, guard: Guard, finding: str) -> Acceptance | None:
    """One holds only for the finding and the amounts that the reviewer saw."""
    for acceptance in reversed(row.accepted):
        is_unchanged = all(acceptance.reported.get(result.component) == result.reported for result in row.results)
        if acceptance.guard == guard.name and finding in acceptance.finding and is_unchanged:
            return acceptance
    return None


def _sentence(clause: str) -> str:
    """Only an ordinary word gets a capital: a name such as n-butanol stays as it is written."""
    first = clause.partition(" ")[0]
    return (clause[0].upper() + clause[1:] if first in _OPENINGS else clause) + "."


_OPENINGS = {"the", "in", "a", "an", "it", "near", "points", "some", "unnamed"}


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

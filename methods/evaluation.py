"""A whole sequence, from integrated injections to results and verdicts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from methods.calculation.injection_checks import matrix_name
from methods.calculation.preflight import (
    basis_fault,
    blank_index,
    calibration_fault,
    known_components,
    takes_blank,
    vet,
)
from methods.calculation.sample_state import RowError, SampleState, parent_index
from methods.calibration.brackets import Group, calibration_groups, is_unclosed
from methods.calibration.calibrating import calibrate, signal_unit, unit_fault
from methods.combining import calibration_on, combined, measurements_on, sample_on
from methods.definition.channels import channel_methods
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.rules import BaseRule
from methods.guards.controls import CONTROL_TYPES
from methods.guards.evidence import SequenceEvidence
from methods.guards.judging import judge, judge_standards
from methods.identification.naming import Times, identify, learn_other_peaks, learn_times
from methods.incremental import RowsToEvaluate, complete_groups, work_after
from methods.qc.judging import calibration_checks, governing_checks, judge_rows
from methods.qc.verdicts import PASSED, Batch, failure, lacking, verdict
from methods.quantitation.amounts import check_peaks, missing_standard_peaks, quantify
from methods.quantitation.derived import derive
from methods.quantitation.reporting import report
from methods.results import Calibration, Check, ComponentResult, Evaluation, SampleResult
from methods.samples import MeasuredSample, Measurement, Sample

_BLANK = BaseRule(name="subtracted blank")
_BRACKET = BaseRule(name="bracket closed")


def evaluate(
    method: Method,
    samples: Sequence[MeasuredSample],
    *,
    calibration: Calibration | None = None,
    excluded: Collection[tuple[int, int, str]] = (),
    history: Sequence[SampleResult] = (),
) -> Evaluation:
    """Identify, calibrate, quantify and check a whole sequence of integrated injections.

    Pure: the same rows give the same verdicts whenever it is called. A bad row never stops the others.

    `calibration` is a stored one, for a sequence with no standards of its own. `excluded` takes calibration points out,
    as (sample index, injection index, component). `history` is the earlier results of `qc` rows, oldest first.
    """
    return Evaluator(method, calibration=calibration, excluded=excluded, history=history).update(samples)


class Evaluator:
    """`evaluate` for a sequence that is being run: after an injection, only the rows that it bears on are worked out.

    A result or a calibration that was not worked out again is the very same object as the time before.
    """

    def __init__(
        self,
        method: Method,
        *,
        calibration: Calibration | None = None,
        excluded: Collection[tuple[int, int, str]] = (),
        history: Sequence[SampleResult] = (),
    ) -> None:
        self._method, self._calibration, self._excluded, self._history = method, calibration, excluded, history
        self._samples: Sequence[MeasuredSample] | None = None
        self._vetted: list[tuple[Sample, list[str]]] = []
        self._channels: list[_Channel] = []
        self._results: list[SampleResult | None] = []
        self._calibrations: dict[Group, Calibration] = {}

    def update(self, samples: Sequence[MeasuredSample]) -> Evaluation:
        work = self._work_for(samples)
        self._samples = None  # after a failure, begin anew
        for number, channel in enumerate(self._channels):  # from here on, a method has one channel
            for index in work.rows:
                channel.rows[index : index + 1] = [self._fresh_row(number, index, samples[index])]
            _calibrate(channel, work, calibration_on(channel.method, self._calibration), self._excluded)
        # A row's equations may use its other channels and its blank, so all are named before any is quantified.
        for index in work.rows:
            on_each = [(channel.method, channel.rows[index]) for channel in self._channels]
            for own, row in on_each:
                row.channels = on_each
                _work_out(own, row)
            derive(*on_each[-1])
        fresh = combined(self._method, [_judged(channel, work, self._history) for channel in self._channels])
        for index, result in zip(work.rows, fresh.samples, strict=True):
            self._results[index] = result
        self._calibrations |= zip(work.calibrations, fresh.calibrations, strict=True)
        self._samples = list(samples)
        return Evaluation.model_construct(samples=tuple(self._results), calibrations=tuple(self._calibrations.values()))

    def _work_for(self, samples: Sequence[MeasuredSample]) -> RowsToEvaluate:
        if self._samples is not None:
            works = [work_after(self._samples, samples, each.rows, each.groups) for each in self._channels]
            if works[0] is not None and all(work == works[0] for work in works):
                return works[0]
        self._vetted = vet(self._method, [measured.sample for measured in samples])
        groups = _groups(self._method, [sample for sample, _ in self._vetted])
        self._channels = [_Channel(own, groups) for own in channel_methods(self._method)]
        self._results, self._calibrations = [None] * len(samples), {}
        return RowsToEvaluate(range(len(samples)), complete_groups(samples, groups))

    def _fresh_row(self, channel_number: int, index: int, measured: MeasuredSample) -> SampleState:
        own, (sample, errors) = self._channels[channel_number].method, self._vetted[index]
        return SampleState(
            index,
            sample_on(own, sample),
            _dated(sample, measurements_on(self._method, channel_number, measured.measurements)),
            measured.finished,
            list(errors),
            () if errors else known_components(own, sample),
            accepted=measured.accepted,
        )


def _dated(sample: Sample, measurements: tuple[Measurement, ...]) -> tuple[Measurement, ...]:
    """The row's time of injection stands in where a file has none."""
    if sample.injected_at is None:
        return measurements
    return tuple(each if each.injected_at else replace(each, injected_at=sample.injected_at) for each in measurements)


@dataclass
class _Channel:
    """The sequence on one of the method's channels."""

    method: Method
    groups: list[Group]  # for each row, those that calibrate it
    rows: list[SampleState] = field(default_factory=list)
    made: dict[Group, Calibration] = field(default_factory=dict)
    judged: dict[Group, Calibration] = field(default_factory=dict)  # the same, with their checks and doubts
    # By row, its `waiting` and `depends_on` after its own checks, and in the end. Other rows read them in between.
    checked: dict[int, tuple[bool, set[int]]] = field(default_factory=dict)
    settled: dict[int, tuple[bool, set[int]]] = field(default_factory=dict)


def _calibrate(
    channel: _Channel, work: RowsToEvaluate, calibration: Calibration | None, excluded: Collection[tuple[int, int, str]]
) -> None:
    """Names each row's peaks, and gives it its calibration and its blank."""
    method, rows, made = channel.method, channel.rows, channel.made
    for row in (rows[index] for index in work.rows):
        if row.finished and not row.measurements:
            row.fail("it has no usable injection")
        elif row.finished and len(row.measurements) < row.sample.injections:
            row.notes.append(f"Only {len(row.measurements)} of its {row.sample.injections} injections were made.")

    for group in work.calibrations:
        made[group] = _calibration_of(method, [rows[index] for index in group], excluded)
    samples = [row.sample for row in rows]
    numbers = {group: number for number, group in enumerate(made)}
    for row, group in ((rows[index], channel.groups[index]) for index in work.rows):
        row.calibration = made.get(group) if group else calibration
        row.calibration_index = numbers.get(group)
        row.depends_on |= set(group)
        if takes_blank(method, row.sample) and (blank := blank_index(samples, row.index)) is not None:
            row.blank = rows[blank]
            row.depends_on.add(blank)
        row.pending = (bool(group) and group not in made) or bool(row.blank and not row.blank.finished)
        row.waiting = not row.finished or row.pending
        if not row.injections:
            known = row.calibration
            _identify(method, row, known.retention_times_s if known else None, known.other_peaks_s if known else ())
            _vet_peaks(method, row, row.calibration.signal_unit if row.calibration else None)


def _judged(channel: _Channel, work: RowsToEvaluate, history: Sequence[SampleResult]) -> Evaluation:
    """The results of the rows of `work`, and its calibrations."""
    method, rows = channel.method, channel.rows
    fresh, batch = {index: rows[index] for index in work.rows}, Batch(method, rows, history)
    for row in (row for row in rows if row.index not in fresh):
        row.waiting, row.depends_on = channel.checked[row.index]
    judge_rows(batch, fresh)
    channel.checked |= {index: (row.waiting, set(row.depends_on)) for index, row in fresh.items()}
    sequence = SequenceEvidence(method, rows)
    for group in work.calibrations:
        members, own = [rows[index] for index in group], channel.made[group]
        holder = SampleState(members[0].index, members[0].sample, (), True, [], (), calibration=own)
        checked = own.model_copy(update={"checks": calibration_checks(batch, members, holder)})
        channel.judged[group] = judge_standards(sequence, members, checked)
    for index, row in fresh.items():
        row.calibration = channel.judged.get(channel.groups[index], row.calibration)
    for row in sorted(
        (row for row in rows if row.amounts), key=lambda row: row.sample.type not in CONTROL_TYPES
    ):  # controls first
        if row.index not in fresh:
            row.waiting, row.depends_on = channel.settled[row.index]
            continue
        if row.sample.type in ROUTINE_TYPES:
            row.governed = {check.name: check for check in governing_checks(batch, row)}
        judge(sequence, row)
        channel.settled[row.index] = row.waiting, row.depends_on
    results = tuple(_result(batch, row) if row.finished or row.measurements else None for row in fresh.values())
    return Evaluation(samples=results, calibrations=tuple(channel.judged[group] for group in work.calibrations))


def _groups(method: Method, samples: Sequence[Sample]) -> list[Group]:
    if method.calibration.scheme != "standard_addition":
        return calibration_groups(method.calibration, [sample.type for sample in samples])
    parents = [parent_index(samples, i) if sample.type == "addition" else i for i, sample in enumerate(samples)]
    families = [tuple(i for i, other in enumerate(parents) if other == parent) for parent in parents]
    return [family if len(family) > 1 else () for family in families]


def _identify(method: Method, row: SampleState, learned: Times | None, others_s: Sequence[float] = ()) -> None:
    row.injections = [
        identify(method, measurement, sample_type=row.sample.type, known=row.known, learned=learned, others_s=others_s)
        for measurement in row.measurements
    ]


def _vet_peaks(method: Method, row: SampleState, unit: str | None) -> None:
    if row.errors:
        return
    try:
        check_peaks(method, row)
    except RowError as error:
        row.fail(str(error))
    if unit is not None and (cause := unit_fault(method, row, unit)):
        row.fail(cause)


def _calibration_of(
    method: Method, rows: Sequence[SampleState], excluded: Collection[tuple[int, int, str]]
) -> Calibration:
    """Names the standards' peaks by the method's times, and then those of their blanks by the standards'."""
    standards = [row for row in rows if row.known]
    for row in standards:
        _identify(method, row, None)
    times = learn_times(method, [(each, row.known) for row in standards for each in row.injections])
    times = times if method.identification.learn_from_standards else {}
    others_s = learn_other_peaks([each for row in standards for each in row.injections], times)
    unit = signal_unit(rows)
    matrix = (
        matrix_name(method) if method.calibration.blank != "ignore" else None
    )  # an empty blank would shift the curve
    shown = all(matrix in injection.peaks for row in standards for injection in row.injections)
    for row in rows:
        if not row.known:
            _identify(method, row, times, others_s)
        _vet_peaks(method, row, unit)
        if matrix and shown and not row.errors and any(matrix not in injection.peaks for injection in row.injections):
            row.fail(f"an injection shows no {matrix}, as the standards do: it seems to have failed")
        for index, number, name in excluded:
            if index == row.index and number < len(row.injections) and (component := method.find_component(name)):
                row.injections[number].excluded.add(component.name)
    return calibrate(method, rows, times).model_copy(update={"other_peaks_s": others_s})


def _work_out(method: Method, row: SampleState) -> None:
    calibration = row.calibration
    if row.errors or not row.measurements or row.pending:
        return
    covered = {curve.component for curve in calibration.curves} if calibration else set()
    problems = calibration.problems if calibration else {}
    if calibration and (cause := basis_fault(method, calibration)):
        row.fail(cause)
    elif problems and not covered and row.sample.type != "standard":
        row.fail("no calibration: " + "; ".join(dict.fromkeys(problems.values())))
    elif cause := calibration_fault(method, row.sample, covered):
        row.fail(cause)
    else:
        try:
            quantify(method, row)
            report(method, row)
        except (RowError, FormulaError, LackingError) as error:
            row.amounts, row.results = {}, []
            row.fail(f"{error.name} is missing" if isinstance(error, LackingError) else str(error))
    for cause in missing_standard_peaks(row, method) if row.sample.type in ("standard", "addition") else ():
        row.fail(cause)


def _result(batch: Batch, row: SampleState) -> SampleResult:
    method = batch.method
    checks = dict(row.checks)
    notes = list(row.notes)
    if row.amounts and row.calibration:
        for check in row.calibration.checks:
            checks.setdefault(check.name, check if row.sample.type == "standard" else _brief(check))
        notes += row.calibration.notes
    if row.amounts and row.sample.type in ROUTINE_TYPES:
        checks |= row.governed
        if is_unclosed(method.calibration, [other.sample.type for other in batch.rows], row.index):
            checks[_BRACKET.name] = verdict(_BRACKET, [lacking("", "it needs standards before and after it")])
        notes += method.reporting.notes
    if row.amounts and row.blank:
        checks[_BLANK.name] = _blank_check(row.blank)
    if row.waiting and not row.amounts and not row.errors:
        awaited = "its blank, which is" if row.blank and not row.blank.finished else "the standards that are"
        notes.append(f"It waits for {awaited} still to come.")
    if unjudged := [check.name for check in checks.values() if check.passed is None and not row.waiting]:
        notes.append(f"Not evaluated for lack of data: {'; '.join(unjudged)}.")
    blocked = any(check.blocks for check in (*checks.values(), *row.guards))
    return SampleResult(
        name=row.sample.name,
        type=row.sample.type,
        results=tuple(_marked(result, checks.values()) for result in row.results),
        checks=(*checks.values(), *row.guards),
        peak_names=tuple(injection.names for injection in row.injections),
        errors=tuple(dict.fromkeys(row.errors)),
        notes=tuple(dict.fromkeys(notes)),
        reportable=bool(row.amounts) and not (row.errors or blocked or row.waiting),
        provisional=row.waiting and not row.errors,
        calibration_index=row.calibration_index,
        depends_on=tuple(sorted(row.depends_on - {row.index})),
    )


def _blank_check(blank: SampleState) -> Check:
    """A blank that failed would take too little from the sample, or too much."""
    checks = (*blank.checks.values(), *blank.guards)
    causes = [check.name for check in checks if check.blocks] if blank.amounts else ["it has no result"]
    check = verdict(_BLANK, [failure("", f"{blank.sample.name} failed: {cause}") for cause in causes] or [PASSED])
    return check.model_copy(update={"limit": "the subtracted blank passes its own checks"})


def _brief(check: Check) -> Check:
    failed = tuple(reading for reading in check.readings if reading.passed is False)
    return check.model_copy(update={"readings": failed, "on_failure": "continue"})


def _marked(result: ComponentResult, checks: Collection[Check]) -> ComponentResult:
    """Says which components a failed check was about."""
    failed = any(r.passed is False and r.component == result.component for check in checks for r in check.readings)
    return result.model_copy(update={"flags": (*result.flags, "failed_check")}) if failed else result

"""Rules that set a row beside others."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean, stdev

from methods.calculation.sample_state import SampleState, parent_index
from methods.calculation.units import signal_factor
from methods.calibration.calibrating import signal_unit
from methods.calibration.curves import count_levels
from methods.definition.formula import LackingError, calculate
from methods.definition.rounding import to_decimal
from methods.definition.rules import (
    FollowedBy,
    InControl,
    InitialPrecision,
    Linearity,
    Shift,
    SpikeDifference,
    SpikeRecovery,
)
from methods.definition.schema import Component
from methods.qc.control_chart import control_chart
from methods.qc.per_sample import judged_sheet
from methods.qc.verdicts import Batch, Finding, compare, failure, for_each, lacking
from methods.results import Reading


def _resting_on(row: SampleState, others: Sequence[SampleState]) -> None:
    """Raises LackingError unless all the others have their results."""
    row.depends_on |= {other.index for other in others}
    row.waiting |= any(other.waiting or not other.finished for other in others)
    for other in others:
        if not other.usable or not other.amounts:
            raise LackingError(f"a result for {other.sample.name}")


def _parent(batch: Batch, row: SampleState) -> SampleState | None:
    index = parent_index([each.sample for each in batch.rows], row.index)
    return None if index is None else batch.rows[index]


def linearity(batch: Batch, rule: Linearity, row: SampleState) -> Iterable[Finding]:
    rows = batch.of_types(rule.types)
    _resting_on(row, rows)
    unit = signal_unit(rows)

    def read(component: Component) -> Finding:
        sheets = [judged_sheet(batch.method, each, component) for each in rows]
        factors = [signal_factor(each.measurements[0].unit, unit) for each in rows]
        if count_levels([sheet("amount") for sheet in sheets]) < rule.levels or None in factors:
            return lacking(component.name, f"needs {rule.levels} levels, in one kind of signal unit")
        per_amount = [calculate("area / amount", sheet) * (f or 1) for sheet, f in zip(sheets, factors, strict=True)]
        return compare(rule, sheets[0], 100 * max(abs(value / fmean(per_amount) - 1) for value in per_amount))

    return for_each(batch.method, rule, row, read)


def spike_recovery(batch: Batch, rule: SpikeRecovery, row: SampleState) -> Iterable[Finding]:
    parent = _parent(batch, row)
    if parent is None:
        raise LackingError("the unspiked sample")
    _resting_on(row, [parent])

    def read(component: Component) -> Finding:
        spiked, unspiked = (judged_sheet(batch.method, each, component) for each in (row, parent))
        values = {"spiked": spiked("result"), "unspiked": unspiked("result"), "added": spiked("amount")}
        if row.amounts[component.name].unit != parent.amounts[component.name].unit:
            return lacking(component.name, f"{parent.sample.name} is reported in another unit")
        return compare(rule, spiked, calculate("100 * (spiked - unspiked) / added", values))

    return for_each(batch.method, rule, row, read)


def spike_difference(batch: Batch, rule: SpikeDifference, row: SampleState) -> Iterable[Finding]:
    spikes = [each for each in batch.of_types(["spike"]) if _parent(batch, each) is _parent(batch, row)]
    if not spikes:
        raise LackingError("a row of type spike from the same sample")
    spike = min(spikes, key=lambda each: abs(each.index - row.index))
    _resting_on(row, [spike])

    def read(component: Component) -> Finding:
        if component.name not in row.known or component.name not in spike.known:
            raise LackingError(f"amount:{component.name}")
        sheets = [judged_sheet(batch.method, each, component) for each in (spike, row)]
        first, second = (sheet("result") for sheet in sheets)
        if first + second <= 0:
            return failure(component.name, "found in neither")
        return compare(rule, sheets[1], 200 * abs(first - second) / (first + second))

    return for_each(batch.method, rule, row, read)


def initial_precision(batch: Batch, rule: InitialPrecision, row: SampleState) -> Iterable[Finding]:
    rows = batch.of_types(rule.types)
    _resting_on(row, rows)
    size = rule.set_size
    rows = rows[max(len(rows) - size, 0) // (2 * size) * 2 * size :]  # a repeated test replaces the one before
    if len(rows) < size:
        raise LackingError(f"{size} rows of type {rule.types[0]}")

    def of_set(component: Component, aliquots: Sequence[SampleState], title: str) -> Finding:
        sheets = [judged_sheet(batch.method, each, component) for each in aliquots]
        recoveries = [calculate("100 * result / amount", sheet) for sheet in sheets]
        spread, most = stdev(recoveries), calculate(str(rule.max_sd), sheets[0])
        mean = compare(rule, sheets[0], fmean(recoveries), f"{title}, s = {spread:.3g} (at most {most:g})")
        passed = bool(mean.reading.passed) and to_decimal(spread) <= to_decimal(most)
        return Finding(mean.reading.model_copy(update={"passed": passed}), max(mean.limit_usage, spread / (most or 1)))

    def read(component: Component) -> Finding:
        first = of_set(component, rows[:size], "first set")
        if first.reading.passed or len(rows) < 2 * size:
            return first
        return of_set(component, rows[size : 2 * size], "second set")

    return for_each(batch.method, rule, row, read)


def followed_by(batch: Batch, rule: FollowedBy, row: SampleState) -> Iterator[Finding]:
    after = batch.rows[row.index + 1].sample
    limit = f"the next row is a {rule.next}"
    yield Finding(Reading(component="", passed=after.type == rule.next, limit=limit, detail=f"{after.name} follows"))


def shift(batch: Batch, rule: Shift, row: SampleState) -> Iterator[Finding]:
    limit = f"0 to {rule.max_h:g} h after a {rule.opened_by}"
    opening = next((each for each in batch.rows[: row.index][::-1] if each.sample.type == rule.opened_by), None)
    if opening is None and row.sample.type == "blank":
        return  # one that is run before the shift opens belongs to none
    if opening is None or not opening.injected_days or not row.injected_days:
        detail = "needs the times of injection" if opening else f"no {rule.opened_by} comes before it"
        yield Finding(Reading(component="", passed=None, limit=limit, detail=detail))
        return
    row.depends_on.add(opening.index)
    hours = round(24 * (max(row.injected_days) - min(opening.injected_days)), 6)
    yield Finding(
        Reading(component="", passed=0 <= hours <= rule.max_h, value=hours, limit=limit, detail=opening.sample.name)
    )


def in_control(batch: Batch, rule: InControl, row: SampleState) -> Iterable[Finding]:
    name = row.sample.name
    before = [each for each in batch.rows[: row.index] if each.sample.type in rule.types and each.sample.name == name]
    row.depends_on |= {each.index for each in before}
    earlier = [*(result.results for result in batch.history if result.name == name), *(each.results for each in before)]

    def read(component: Component) -> Finding:
        values = [
            r.amount for results in earlier for r in results if r.component == component.name and r.amount is not None
        ]
        if len(values) < rule.baseline:
            return lacking(component.name, f"needs {rule.baseline} earlier results of {name}, and has {len(values)}")
        value = judged_sheet(batch.method, row, component)("result")
        chart = control_chart([*values, value], rule.baseline)
        if chart.centre is None or chart.sigma is None:
            return lacking(component.name, "the earlier results do not differ")
        broken = ", ".join(violation.rule for violation in chart.violations if violation.index == len(values))
        limit = f"{chart.lower:.6g} to {chart.upper:.6g}"
        reading = Reading(component=component.name, passed=not broken, value=value, limit=limit, detail=broken)
        return Finding(reading, abs(value - chart.centre) / chart.sigma)

    return for_each(batch.method, rule, row, read)

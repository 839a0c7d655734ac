"""Guards on how much went in: of the sample, of the internal standard, and of the injection before."""

from collections.abc import Iterator, Sequence
from math import exp, log
from statistics import median

from methods.calculation.units import signal_factor
from methods.calibration.curves import working_range
from methods.definition.model import Method
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.guards.widths import narrowed_peaks
from methods.profiles import InjectionProfile

_SD_PER_MAD = 1.4826  # for a normal distribution
_SCATTER_SDS = 3.0
_WIDEST_LIMIT = 0.25  # standards that scatter more than this do not excuse a sample
# With no solvent peak, only the injection's size can explain the internal standard's, and correcting that is its job.
_SIZE_ALONE = 0.35
_MOST_DISPLACED = 1.75  # a solvent peak that is off by more is as likely to be a double addition and half an injection
_TABLED_FACTOR = 0.6  # how far a tabled response factor may be from that of this inlet and detector
_FAILED_SIZE = 0.5  # from here down, not even "not detected" can be trusted
_OVER_RANGE = 1.5  # times the top of the calibration: carry-over from less is no more than the standards' own


def _departure(value: float, others: Sequence[float], limit: float) -> tuple[float, str] | None:
    """The ratio to the others' median, and the range that it should be in, if it is outside that.

    The range is `limit`, or three robust standard deviations of the others where they scatter more.
    """
    logs = [log(other) for other in others if other > 0]
    if not logs:
        return None
    centre = median(logs)
    scatter = _SCATTER_SDS * _SD_PER_MAD * median(abs(each - centre) for each in logs) * (len(logs) > 2)
    allowed, ratio = max(limit, min(scatter, _WIDEST_LIMIT)), value / exp(centre)
    low, high = 1 / (1 + allowed), 1 + allowed
    return None if low <= ratio <= high else (ratio, f"{100 * low:.0f} to {100 * high:.0f} %")


def _matrix_words(evidence: Evidence) -> str:
    assert evidence.matrix is not None
    return evidence.matrix.name or f"the solvent peak at {minutes(evidence.matrix.time_s)}"


@guard("as much injected as of the standards", "Check the syringe, the vial and the inlet, and inject again.")
def injection_size(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """Where amounts rest on bare areas, they are as far off as the solvent or main peak is."""
    method = evidence.method
    if not method.rests_on_bare_areas:
        return
    if evidence.matrix is None:
        yield from _size_by_widths(evidence)
        return
    in_standards = [each.matrix_area for each in evidence.standards if each.matrix_area]
    others = in_standards or [each.matrix_area for each in evidence.neighbours if each.matrix_area]
    if not in_standards and evidence.calibrates:
        return
    whose = "standards" if in_standards else "injections before it"
    for place, _, own in evidence.injections:
        if found := _departure(own.matrix_area or 0.0, others, limit_pct / 100):
            ratio, expected = found
            if abs(ratio - 1) > evidence.least_margin or ratio < _FAILED_SIZE or method.main:
                seen = f"{place}{_matrix_words(evidence)} has {100 * ratio:.0f} % of its area in the {whose}"
                yield Doubt(seen, value=100 * ratio, expected=expected)


def _size_by_widths(evidence: Evidence) -> Iterator[Doubt]:
    for place, _, own in evidence.injections if evidence.least_margin < 1 and not evidence.calibrates else ():
        if ratios := narrowed_peaks(evidence, own):
            seen = f"{place}{len(ratios)} peaks are up to {100 - 100 * min(ratios):.0f} % narrower than in any standard"
            yield Doubt(f"{seen}, as when less is injected", value=100 * min(ratios))


@guard(
    "an area that fits its stated amount",
    "Check the weighings and the amount of internal standard. Correct the row, or prepare the sample again.",
)
def internal_standard(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """Its area must fit its stated amount. The solvent or main peak shows how much was injected."""
    for marker in evidence.method.internal_standards:
        is_of_main = evidence.method.main and evidence.method.internal_standard_of(evidence.method.main) is marker
        judge = _against_main if is_of_main else _against_solvent
        for place, injection, own in evidence.injections:
            is_comparable = signal_factor(injection.measurement.unit, evidence.unit) is not None
            if found := judge(evidence, marker.name, own, limit_pct / 100, is_comparable):
                ratio, expected, beside = found
                seen = f"{place}{marker.name} has {100 * ratio:.0f} % of the area that its stated amount should give"
                yield Doubt(seen + beside, value=100 * ratio, expected=expected)


def _ratios(profiles: Sequence[InjectionProfile], name: str) -> list[float]:
    return [each.internal_standard_ratios[name] for each in profiles if name in each.internal_standard_ratios]


def _against_solvent(
    evidence: Evidence, name: str, own: InjectionProfile, limit: float, is_comparable: bool
) -> tuple[float, str, str] | None:
    if name not in own.internal_standard_areas:
        return None
    area, ratio = own.internal_standard_areas[name], own.internal_standard_ratios.get(name)
    areas = [each.internal_standard_areas.get(name, 0.0) for each in evidence.standards if is_comparable]
    if ratio and (ratios := _ratios(evidence.standards, name)):
        found = _departure(ratio, ratios, limit)
        # A sample that takes the place of some solvent leaves the internal standard as it should be.
        is_as_usual = any(areas) and abs(area / median(filter(None, areas)) - 1) <= limit / 2
        if found is None or (is_as_usual and 1 / _MOST_DISPLACED < found[0] < _MOST_DISPLACED):
            return None
        return *found, f", going by {_matrix_words(evidence)}"
    found = _departure(area, areas, max(limit, _SIZE_ALONE))
    return (*found, ", going by the standards") if found else None


def _against_main(
    evidence: Evidence, name: str, own: InjectionProfile, limit: float, is_comparable: bool
) -> tuple[float, str, str] | None:
    """The main component is nearly all of every sample, so the two peaks must stand as their weighings do."""
    method, ratio = evidence.method, own.internal_standard_ratios.get(name)
    assert method.main is not None
    if ratio is None:
        return _against_solvent(evidence, name, own, limit, is_comparable)
    beside = f" beside {method.main.name}, unless it is {method.main.name} that is off"
    if ratios := _ratios(evidence.standards, name):
        found = _departure(ratio, ratios, limit)
    elif evidence.calibrates:
        return None
    else:
        tabled = _tabled_ratio(method)
        plausible = [
            other for other in _ratios(evidence.neighbours, name) if not _departure(other, tabled, _TABLED_FACTOR)
        ]
        found = _departure(ratio, tabled, max(limit, _TABLED_FACTOR))
        if not found and all(_departure(ratio, [other], limit) for other in plausible):
            found = _departure(ratio, plausible, limit)
    return (*found, beside) if found else None


def _tabled_ratio(method: Method) -> list[float]:
    """The ratio of a sample that is 100 % main component, if the method gives that a response factor."""
    factor = method.main.response_factor if method.main else None
    return [factor / 100] if factor and "%" in method.unit else []


@guard("injections that agree", "Set the wrong injection aside, or inject again.")
def replicate_injections(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """The mean of two injections that disagree is the amount of neither."""
    row = evidence.row
    for entry in evidence.method.analytes if len(row.injections) > 1 and not evidence.calibrates else ():
        amount = row.amounts.get(entry.name)
        if amount and amount.result:
            results = [each["result"] for each in amount.each] + [0.0] * (len(amount.each) < len(row.injections))
            allowed = 2 * evidence.tolerance(entry, amount.result, amount.values)
            is_clear = all(
                (each.tallest(entry.name).signal_to_noise or 0) > 1 / evidence.usual_margin
                for each in row.injections
                if entry.name in each.peaks
            )
            if is_clear and max(results) - min(results) > allowed:
                seen = f"the injections give {min(results):.4g} to {max(results):.4g} {amount.unit} of {entry.name}"
                yield Doubt(seen, entry.name, max(results) - min(results), f"at most {allowed:.2g} {amount.unit} apart")


@guard("no over-range peak just before", "Inject again after a blank.")
def carry_over(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A small peak straight after one far above the calibration may be what the syringe or inlet kept of that."""
    row, plan = evidence.row, evidence.method.calibration
    if not evidence.neighbour_rows or evidence.method.normalises or evidence.calibrates:
        return
    before = evidence.neighbour_rows[0]
    for name, _ in evidence.named_peaks(row.injections[0]):
        curve, earlier = before.curve(name), before.amounts.get(name)
        found, earlier_found = row.amounts[name].values.get("found") if curve else None, earlier and earlier.values
        if curve and found and earlier_found and earlier_found["found"] > _OVER_RANGE * working_range(plan, curve)[1]:
            share_pct = 100 * found / earlier_found["found"]
            if share_pct < limit_pct:
                seen = f"{name} is {share_pct:.2g} % of what the row before it held, which was above the calibration"
                yield Doubt(seen, name, share_pct, f"at least {limit_pct:g} %")

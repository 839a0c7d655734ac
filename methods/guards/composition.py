"""Guards on the run as a whole: all of it was recorded, and it is a sample that the method is for."""

from collections.abc import Iterator
from math import inf
from statistics import median

from methods.calculation.worksheet import Worksheet
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.schema import Component
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.identification.injection import Injection
from methods.profiles import InjectionProfile

_SHORT_SHARE, _SHORT_S = 0.01, 3.0  # a data system may stop this much before the oven does
_BROKEN_RUNS = {"gaps": "points are missing from the trace", "signal_lost": "the detector's signal is lost in mid-run"}
_LACKING_SHARE = 0.1  # of another injection's unnamed peaks: this little may be the baseline's own
_UNSEEN_PCT = 0.3  # an excluded peak this small may be lost in its neighbour or in the noise


@guard("the whole run", "Record the whole run again, or correct the method's oven program.", on_blanks=True)
def run_recorded(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """What was not recorded was not looked for. Where every peak counts, that takes the whole run."""
    method, row = evidence.method, evidence.row
    counts_all = row.sample.type != "blank" and (method.normalises or _has_purity(evidence))
    wanted = [
        e.name
        for e in method.analytes
        if e.name in row.amounts and (e.name in row.known or row.sample.type != "standard")
    ]
    for place, injection, _ in evidence.injections:
        measurement = injection.measurement
        has_absent = any(name not in injection.peaks for name in wanted)
        # A digitiser can report a loss that is too short for the integrator to place. It may lie in any peak.
        unplaced = "gaps" in measurement.flags and "gaps" not in measurement.integration.flags
        for flag, cause in _BROKEN_RUNS.items():
            if flag in (*measurement.flags, *measurement.integration.flags) and (counts_all or has_absent or unplaced):
                yield Doubt(place + cause)
        if (start_s := measurement.source.start_s) and start_s > _SHORT_S:
            early = [name for name in wanted if min(injection.expected_s.get(name) or (start_s,)) < start_s]
            if early:
                yield Doubt(f"{place}the trace begins at {minutes(start_s)}, after {early[0]} is due", early[0])
        if (end_s := measurement.end_s) is None:
            continue
        whole_s = _whole_run_s(evidence) if counts_all and row.sample.type != "standard" else None
        if whole_s and end_s < whole_s * (1 - _SHORT_SHARE) - _SHORT_S:
            yield Doubt(f"{place}the trace ends at {minutes(end_s)}", "", end_s / 60, f"{minutes(whole_s)}")
        elif late := [name for name in wanted if _is_partly_unrecorded(injection, name, end_s)]:
            yield Doubt(f"{place}the trace ends at {minutes(end_s)}, before all of {late[0]} is due", late[0])


def _has_purity(evidence: Evidence) -> bool:
    main = evidence.method.main
    return bool(main and main.name in evidence.row.amounts and evidence.row.amounts[main.name].values)


def _whole_run_s(evidence: Evidence) -> float | None:
    """The oven program, or less if the standards were recorded for less. With neither, as the rows before it."""
    conditions = evidence.method.conditions
    others = evidence.standards or ([] if conditions else evidence.neighbours)
    ends_s = [each.end_s for each in others if each.end_s]
    lengths_s = [median(ends_s)] if ends_s else []
    if conditions and (evidence.method.normalises or lengths_s):
        lengths_s.append(conditions.oven.duration_s)
    return min(lengths_s, default=None)


def _is_partly_unrecorded(injection: Injection, name: str, end_s: float) -> bool:
    """One that is due wholly after the end fails the check of the signal already."""
    unseen_s = [s for n, s in enumerate(injection.expected_s.get(name, ())) if (name, n) not in injection.slot_times_s]
    is_cut = any(time_s * (1 + injection.windows.at(time_s)) > end_s for time_s in unseen_s)
    return is_cut and not injection.unrecorded(name) and name not in injection.named_by_hand


@guard("a sample that the method is for", "Check the sample, or use another method.")
def scope(evidence: Evidence, least_pct: float) -> Iterator[Doubt]:
    """A purity method is not for a mixture in which its main component is one among many."""
    main = evidence.method.main
    if main is None or evidence.row.sample.type not in ROUTINE_TYPES:
        return
    if any(main.name not in injection.peaks for _, injection, _ in evidence.injections):
        yield Doubt(f"the main component, {main.name}, has no peak")
    elif _has_purity(evidence):
        amount = evidence.row.amounts[main.name]
        if "%" in amount.unit and amount.values["result"] < least_pct:
            seen = f"{main.name} is only {amount.values['result']:.4g} {amount.unit} of the sample"
            yield Doubt(seen, main.name, amount.values["result"], f"at least {least_pct:g} {amount.unit}")


@guard("nothing large without a name", "Check the sample, and name the peaks that belong to a component.")
def unidentified_peaks(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A purity by difference takes whatever has no name for the main component."""
    main = evidence.method.main
    if main is None or evidence.method.normalises or not _has_purity(evidence):
        return
    for place, injection, _ in evidence.injections:
        peaks = [
            peak for peak in injection.peaks.get(evidence.method.unknown.name, ()) if evidence.is_new(injection, peak)
        ]
        share_pct = 100 * sum(peak.area for peak in peaks) / (injection.area(main.name) or 1.0)
        if share_pct > limit_pct:
            largest_s = max(peaks, key=lambda peak: peak.area).retention_time_s
            seen = f"{place}unnamed peaks, the largest at {minutes(largest_s)}, have {share_pct:.3g} % of the area of "
            yield Doubt(
                f"{seen}{main.name}, and are not taken from its purity", "", share_pct, f"at most {limit_pct:g} %"
            )


@guard(
    "a peak that fits the stated content",
    "Check the stated content. If the peak is an impurity, take its name away by hand, so that it is counted.",
)
def excluded_peak(evidence: Evidence, factor: float) -> Iterator[Doubt]:
    """A peak that is left out of the total must be about as large as its stated content, or else as it usually is."""
    method, row = evidence.method, evidence.row
    for entry in method.excluded_peaks if method.normalises and row.sample.type in ROUTINE_TYPES else ():
        column = _content_column(method, entry)
        stated = Worksheet(method, row.sample, None).optional(column) if column else None
        if column is None:
            yield from _unusually_large(evidence, entry.name, factor)
        elif stated is not None and entry.retention_times_s:
            yield from _unlike_stated(evidence, entry.name, column, stated, factor)


def _unlike_stated(evidence: Evidence, name: str, column: str, stated: float, factor: float) -> Iterator[Doubt]:
    tolerance = evidence.total_tolerance_pct
    low, high = max((stated - max(tolerance, _UNSEEN_PCT)) / factor, 0.0), max(stated * factor, stated + tolerance)
    for place, injection, _ in evidence.injections:
        share_pct = evidence.share_pct(injection, injection.area(name) or 0.0)
        if not low <= share_pct <= high:
            seen = f"{place}the peak of {name} is {share_pct:.2g} % of the area, but {column} is {stated:g}"
            yield Doubt(seen, "", share_pct, f"{low:.2g} to {high:.2g} %")


def _unusually_large(evidence: Evidence, name: str, factor: float) -> Iterator[Doubt]:
    others = evidence.standards or evidence.neighbours
    usual = max((each.peaks[name].area for each in others if name in each.peaks), default=None)
    for place, injection, own in evidence.injections:
        if usual and name in own.peaks and (ratio := own.peaks[name].area / usual) > factor:
            excess_pct = evidence.share_pct(injection, injection.area(name) or 0.0) * (1 - 1 / ratio)
            if excess_pct > evidence.total_tolerance_pct:
                seen = f"{place}the peak of {name}, which is not counted, is {ratio:.2g} times as large as usual"
                yield Doubt(seen, "", ratio, f"at most {factor:g} times")


def _content_column(method: Method, entry: Component) -> str | None:
    """`water_pct` for water."""
    found = (method.find_input(f"{name}_pct") for name in (entry.name, *entry.aliases))
    return next((column.name for column in found if column), None)


@guard(
    "a standard that is no less pure than the sample",
    "Check that the vials of the standard and the sample have not changed places. A control would show it.",
    on_own_injections=False,
)
def swapped_vials(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A purity method's standard is blended from pure compounds, and it is the samples that hold unnamed impurities.

    Several standards show a swap by their disagreement. A single one has only this to tell it from a sample.
    """
    row, standards = evidence.row, evidence.standards
    if not (evidence.method.main and row.sample.type == "sample" and row.calibration):
        return
    points = [point for curve in row.calibration.curves for point in curve.points if not point.excluded]
    if len({point.sample_index for point in points}) != 1 or not standards:
        return
    could_be_standard = all(evidence.margin(curve.component) < 1 for curve in row.calibration.curves)
    theirs_pct = min(map(_unnamed_pct, standards))
    own_pct = max((_unnamed_pct(own) for _, _, own in evidence.injections), default=theirs_pct)
    if could_be_standard and theirs_pct > limit_pct and own_pct < _LACKING_SHARE * theirs_pct:
        seen = (
            f"the only standard, {standards[0].sample}, has {theirs_pct:.2g} % of unnamed peaks that this sample lacks"
        )
        yield Doubt(seen, "", theirs_pct, f"at most {limit_pct:g} %")


def _unnamed_pct(profile: InjectionProfile) -> float:
    """Of the main peak."""
    return 100 * sum(area for _, area in profile.other_peaks if area > 0) / (profile.matrix_area or inf)

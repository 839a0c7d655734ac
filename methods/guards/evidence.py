"""All that is known about one row, and how large an error its results can bear."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from math import inf

from integration import Peak
from methods.calculation.injection_checks import matrix_name
from methods.calculation.sample_state import SampleState, areas
from methods.calculation.worksheet import Worksheet
from methods.calibration.calibrating import scale_of
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import Method
from methods.definition.rounding import last_digit
from methods.definition.schema import Component
from methods.guards.profiling import is_left_out, matrix_peaks, negative_peaks, profile
from methods.identification.injection import Injection, is_clear, width_s
from methods.identification.rivals import CLOSE_SHARE
from methods.names import letters_and_digits
from methods.profiles import InjectionProfile, MatrixPeak, StandardsProfile

NEIGHBOURS = 5  # the rows before a sample that it is compared with, where the standards cannot tell
_SHARE_OF_PRECISION = 0.5  # the other half is left to the ordinary scatter of the result
_PURITY_PCT = 0.1  # what a purity can bear beside the error of its impurities, where the method states no precision
_COMPOSITION_PCT = 1.0  # the same for a composition that has no main component
_SAME_PEAK_GROWTH = 4.0  # a peak that is this much larger than in any standard is another peak
_NEGLIGIBLE_SHARE = 0.2  # of the lowest standard, where the method has no reporting limit


@dataclass
class SequenceEvidence:
    """What the rows of a sequence share, so that each is worked out once."""

    method: Method
    rows: Sequence[SampleState]
    _profiles: dict[tuple[int, MatrixPeak | None, str], list[InjectionProfile]] = field(default_factory=dict)

    def profiles(self, row: SampleState, matrix: MatrixPeak | None, unit: str) -> list[InjectionProfile]:
        key = (row.index, matrix, unit)
        if key not in self._profiles:
            self._profiles[key] = [profile(self.method, row, each, matrix, unit) for each in row.injections]
        return self._profiles[key]

    @cached_property
    def names(self) -> frozenset[str]:
        from_rows = (row.sample.name for row in self.rows)
        return frozenset(map(letters_and_digits, from_rows))

    @cached_property
    def first_uses(self) -> dict[str, SampleState]:
        """By checksum, the row that a trace belongs to: a standard if one has it, or else the first."""
        rows = sorted(self.rows, key=lambda row: row.sample.type != "standard")
        return {each.source.checksum: row for row in reversed(rows) for each in row.measurements}


@dataclass
class Evidence:
    sequence: SequenceEvidence
    row: SampleState

    @property
    def method(self) -> Method:
        return self.sequence.method

    @property
    def reference(self) -> StandardsProfile | None:
        return self.row.calibration.reference if self.row.calibration else None

    @cached_property
    def unit(self) -> str:
        return self.row.calibration.signal_unit if self.row.calibration else self.row.measurements[0].unit

    @cached_property
    def matrix(self) -> MatrixPeak | None:
        if self.reference and self.reference.matrix:
            return self.reference.matrix
        name = matrix_name(self.method)
        return MatrixPeak(name=name, time_s=0, start_s=0, end_s=0) if name else None

    @property
    def size_is_unseen(self) -> bool:
        """Amounts go with the size of the injection, and no solvent or main peak shows that."""
        return self.method.rests_on_bare_areas and self.matrix is None

    @cached_property
    def injections(self) -> list[tuple[str, Injection, InjectionProfile]]:
        """Each that counts, with the words that begin a sentence about it."""
        profiles = self.sequence.profiles(self.row, self.matrix, self.unit)
        return [
            (f"in injection {number}, " * (len(profiles) > 1), injection, own)
            for number, (injection, own) in enumerate(zip(self.row.injections, profiles, strict=True), 1)
            if not is_left_out(self.row, injection)
        ]

    @cached_property
    def standards(self) -> list[InjectionProfile]:
        """Without the row itself: a standard cannot vouch for itself."""
        everyone = self.reference.injections if self.reference else ()
        if not self.calibrates:
            return list(everyone)
        own = [(each.sample, each.peaks) for _, _, each in self.injections]
        return [each for each in everyone if (each.sample, each.peaks) not in own]

    @property
    def calibrates(self) -> bool:
        return self.row.sample.type == "standard" or self.method.calibration.scheme == "standard_addition"

    @cached_property
    def neighbour_rows(self) -> list[SampleState]:
        """The nearest first."""
        earlier = (self.sequence.rows[index] for index in range(self.row.index - 1, -1, -1))
        return list(islice((row for row in earlier if row.measurements), NEIGHBOURS))

    @cached_property
    def neighbours(self) -> list[InjectionProfile]:
        rows = (row for row in self.neighbour_rows if row.amounts and row.sample.type != "blank")
        return [each for row in rows for each in self.sequence.profiles(row, self.matrix, self.unit)]

    def named_peaks(self, injection: Injection) -> Iterator[tuple[str, Peak]]:
        """The tallest peak of each component whose area a result rests on."""
        for entry in self.method.components:
            name = entry.name
            if name in injection.peaks and name not in injection.excluded and self.margin(name) < 1:
                yield name, injection.tallest(name)

    def strangers(self, injection: Injection) -> list[Peak]:
        """Clear peaks that neither the method, nor the standards, nor an analyst has accounted for."""
        solvent = matrix_peaks(self.method, injection, self.matrix)[:1] if self.matrix else []
        return [peak for peak in injection.unexplained if peak not in solvent and self.is_new(injection, peak)]

    def new_dips(self, injection: Injection) -> list[Peak]:
        return [peak for peak in negative_peaks(injection) if self.is_new(injection, peak)]

    def is_new(self, injection: Injection, peak: Peak) -> bool:
        """It is clear of the noise, and the standards have no such peak."""
        return is_clear(peak) and not self.is_in_standards(injection, peak)

    def is_in_standards(self, injection: Injection, peak: Peak) -> bool:
        """As an unnamed or a negative peak."""
        area, time_s = peak.area * scale_of(injection, self.unit), peak.retention_time_s
        reach_s = max(width_s(peak) / 2, CLOSE_SHARE * injection.windows.at(time_s) * time_s)
        unmoved_s = time_s / injection.stretch_at(time_s)
        return any(
            min(abs(other_s - time_s), abs(other_s - unmoved_s)) <= reach_s
            and 0 < area / other_area < _SAME_PEAK_GROWTH
            for standard in self.standards
            for other_s, other_area in standard.other_peaks
        )

    def margin(self, name: str) -> float:
        """The share by which a component's peak may be wrong before a result is; infinite if none rests on it."""
        return self._margins.get(name, inf)

    @cached_property
    def least_margin(self) -> float:
        return min(self._margins.values(), default=inf)

    @cached_property
    def _margins(self) -> dict[str, float]:
        method, row = self.method, self.row
        margins: dict[str, float] = {}
        for entry in method.analytes:
            amount = row.amounts.get(entry.name)
            if row.sample.type == "standard":
                margins |= {entry.name: self.usual_margin} if entry.name in row.known else {}
            elif amount and amount.result:
                margins[entry.name] = self.tolerance(entry, amount.result, amount.values) / abs(amount.result)
        for marker in method.internal_standards:
            served = (name for name in margins if method.internal_standard_of(method.component(name)) is marker)
            margins[marker.name] = min((margins[name] for name in list(served)), default=inf)
        if method.main and method.normalises:
            margins[method.main.name] = min([self.usual_margin, *margins.values()])
        return margins

    @property
    def usual_margin(self) -> float:
        return _SHARE_OF_PRECISION * self.method.guards.precision / 100

    def tolerance(self, component: Component, result: float, values: dict[str, float]) -> float:
        """The error that an analyte's result can bear, in its own unit."""
        method, size = self.method, abs(result)
        limit = self.reporting_limit(component, values)
        if limit and size < limit:
            return limit
        is_in_unit = self.row.amounts[component.name].unit == method.unit
        stated = method.reproducibility(component.name, size) if is_in_unit else None
        digit = 10.0 ** last_digit((component.rounding or method.reporting.rounding).apply(size)) if is_in_unit else 0
        return max(_SHARE_OF_PRECISION * stated if stated else self.usual_margin * size, _SHARE_OF_PRECISION * digit)

    def reporting_limit(self, component: Component, values: dict[str, float]) -> float | None:
        """In the unit of the row's result."""
        limit = self.method.reporting_limit(component)
        if limit and self.method.reporting.limit_on == "found":
            return limit * values["result"] / values["found"] if values.get("found") else limit
        return limit if self.row.amounts[component.name].unit == self.method.unit else None

    @cached_property
    def total_tolerance_pct(self) -> float:
        """How much of the whole a purity or a composition can bear to lose or gain."""
        main = self.method.main
        purity = self.row.amounts[main.name].result if main and main.name in self.row.amounts else None
        if main is None or purity is None:
            return _COMPOSITION_PCT
        stated = self.method.reproducibility(main.name, purity)
        return _SHARE_OF_PRECISION * stated if stated else _PURITY_PCT + self.usual_margin * abs(100 - purity)

    def share_pct(self, injection: Injection, area: float) -> float:
        """Of all that a normalisation counts."""
        counted = (*self.method.components, self.method.unknown)
        return 100 * area / sum(injection.area(entry.name) or 0.0 for entry in counted)

    def would_be_reported(self, injection: Injection, component: Component, peak: Peak) -> bool:
        """Whether the peak, if it were the component's, would give an amount worth reporting."""
        method, row, curve = self.method, self.row, self.row.curve(component.name)
        factor = 1 / curve.coefficients[1] if curve and curve.coefficients[1] > 0 else component.response_factor
        limit = method.reporting_limit(component)
        if method.normalises:
            relative = (factor or 1.0) / ((method.main and method.main.response_factor) or 1.0)
            return self.share_pct(injection, abs(peak.area)) * relative >= (limit or _PURITY_PCT)
        scale = scale_of(injection, self.unit)
        values = areas(method, injection, component, scale)
        values |= {"area": scale * abs(peak.area), "height": scale * abs(peak.height)}
        sheet = Worksheet(method, row.sample, component, values)
        try:
            sheet.values["found"] = (factor or 0.0) * sheet("response")
            if limit:
                return sheet(method.reporting.limit_on) >= limit
        except (LackingError, FormulaError):
            return True
        return sheet.values["found"] > _NEGLIGIBLE_SHARE * (curve.low if curve and curve.levels > 1 else 0.0)


def minutes(time_s: float) -> str:
    return f"{time_s / 60:.2f} min"

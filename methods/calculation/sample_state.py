"""A row of the sequence while it is being worked out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from methods.calculation.worksheet import Worksheet, days
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.identification.naming import Injection
from methods.results import Calibration, Check, ComponentResult, Curve, Status, Step
from methods.samples import Measurement, Sample


class RowError(Exception):
    """This row gets no amounts; the others go on."""


@dataclass
class Amount:
    """A component's amount in a row, before it is rounded and given a status."""

    values: dict[str, float] = field(default_factory=dict)  # the means of `each`; empty where there is no amount
    each: list[dict[str, float]] = field(default_factory=list)  # what was worked out for each injection
    unit: str = ""
    steps: list[Step] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    absent: Status = "not_detected"  # why there is no amount

    @property
    def result(self) -> float | None:
        return self.values.get("result")


@dataclass
class SampleState:
    index: int
    sample: Sample
    measurements: tuple[Measurement, ...]
    finished: bool
    errors: list[str]
    known: tuple[str, ...]  # the components that it states an amount for
    injections: list[Injection] = field(default_factory=list)
    calibration: Calibration | None = None
    calibration_index: int | None = None
    amounts: dict[str, Amount] = field(default_factory=dict)
    results: list[ComponentResult] = field(default_factory=list)
    checks: dict[str, Check] = field(default_factory=dict)  # those judged on this row
    notes: list[str] = field(default_factory=list)
    depends_on: set[int] = field(default_factory=set)
    waiting: bool = False

    @property
    def usable(self) -> bool:
        return self.finished and bool(self.measurements) and not self.errors

    @property
    def injected_days(self) -> list[float]:
        return [days(measurement.injected_at) for measurement in self.measurements if measurement.injected_at]

    def curve(self, name: str) -> Curve | None:
        curves = self.calibration.curves if self.calibration else ()
        return next((curve for curve in curves if curve.component == name), None)

    def fail(self, cause: str) -> None:
        self.errors.append(f"{place_of(self.sample)}: {cause}")


def place_of(sample: Sample) -> str:
    return f"{sample.place} ({sample.name})" if sample.place else sample.name


def parent_index(samples: Sequence[Sample], index: int) -> int | None:
    """The sample that a spike was made from: the one named in `spike_of`, or else the last before it."""
    name = samples[index].inputs.get("spike_of")
    outwards = [*range(index - 1, -1, -1), *(range(index + 1, len(samples)) if name else ())]
    return next((i for i in outwards if samples[i].type == "sample" and name in (None, samples[i].name)), None)


def areas(method: Method, injection: Injection, component: Component, scale: float = 1.0) -> dict[str, float]:
    """What `response` is worked out from. `scale` brings the signal to the calibration's unit."""
    values = {"area": (injection.area(component.name) or 0.0) * scale}
    if method.internal_standard and (area := injection.area(method.internal_standard.name)):
        values["internal_standard_area"] = area * scale
    return values


def means(each: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: fmean(values[name] for values in each) for name in each[0] if all(name in values for values in each)}


def sheet_for(method: Method, row: SampleState, component: Component | None) -> Worksheet:
    """With all that the row's quantitation gave for the component."""
    amount = row.amounts.get(component.name) if component else None
    return Worksheet(method, row.sample, component, amount.values if amount else {})

"""A row of the sequence while it is being worked out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

from methods.calculation.worksheet import Worksheet, days
from methods.definition.formula import LackingError, Reference, calculate, references_in
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.identification.naming import Injection
from methods.results import Calibration, Check, ComponentResult, Curve, Status, Step
from methods.samples import Acceptance, Measurement, Sample


class RowError(Exception):
    """This row gets no amounts; the others go on."""


@dataclass
class UnroundedAmount:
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
    amounts: dict[str, UnroundedAmount] = field(default_factory=dict)
    results: list[ComponentResult] = field(default_factory=list)
    checks: dict[str, Check] = field(default_factory=dict)  # those judged on this row
    governed: dict[str, Check] = field(default_factory=dict)  # what other rows' checks say about it
    guards: list[Check] = field(default_factory=list)
    accepted: tuple[Acceptance, ...] = ()
    notes: list[str] = field(default_factory=list)
    depends_on: set[int] = field(default_factory=set)
    waiting: bool = False
    pending: bool = False  # its standards or its blank are still to come, so it can have no amounts yet
    blank: "SampleState | None" = field(default=None, repr=False, compare=False)  # the one subtracted from it
    # This row on each of the method's channels, its own among them.
    channels: list[tuple[Method, "SampleState"]] = field(default_factory=list, repr=False, compare=False)

    @property
    def usable(self) -> bool:
        return self.finished and bool(self.measurements) and not self.errors

    @property
    def injected_days(self) -> list[float]:
        return [days(measurement.injected_at) for measurement in self.measurements if measurement.injected_at]

    def curve(self, name: str) -> Curve | None:
        curves = self.calibration.curves if self.calibration else ()
        return next((curve for curve in curves if curve.component == name), None)

    def internal_standard_amount(self, name: str) -> float:
        """As stated; or else as in the standards; or else 1, where no row states any."""
        in_standards = self.calibration.internal_standard_amounts if self.calibration else {}
        return self.sample.amounts.get(name, in_standards.get(name, (1.0,))[0])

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

    def size(name: str, response: str) -> float:
        return scale * sum(float(getattr(peak, response)) for peak in injection.peaks.get(name, ()))

    marker = method.internal_standard_of(component)
    values = {}
    for response in dict.fromkeys(["area", method.response_of(component), *{"height"} & method.names_in_equations]):
        values[response] = size(component.name, response)
        if marker and marker.name in injection.peaks:
            values[f"internal_standard_{response}"] = size(marker.name, response)
    for equation in method.equations:  # such as area("benzene"), which a standard's response may need too
        for text, cited in references_in(equation.formula).items():
            other = method.find_component(cited.component or "")
            if other and other.role != "derived" and cited.formula in ("area", "height"):
                values[text] = size(other.name, cited.formula)
    return values


def means(each: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: fmean(values[name] for values in each) for name in each[0] if all(name in values for values in each)}


def sheet_for(method: Method, row: SampleState, component: Component | None) -> Worksheet:
    """With all that the row's quantitation gave for the component."""
    amount = row.amounts.get(component.name) if component else None
    return Worksheet(method, row.sample, component, amount.values if amount else {}, partial(of_results, method, row))


def cited_components(
    method: Method, row: SampleState, cited: Reference
) -> Iterator[tuple[Method, SampleState, Component]]:
    """The component that a formula names, or all that it adds up; each with its channel's method and row."""
    for own, state in row.channels or [(method, row)]:
        if cited.component is not None:
            found = [own.find_component(cited.component)]
        else:
            found = [*own.components, own.unknown] if own.normalises else [*own.analytes]
        for entry in found:
            if entry and (not entry.only_in or row.sample.type in entry.only_in):
                yield own, state, entry


def of_results(method: Method, row: SampleState, cited: Reference, without: Collection[str] = ()) -> float:
    """From the means over the row's injections. What is not detected counts as 0; what has no amount is lacking."""
    total = 0.0
    for own, state, entry in cited_components(method, row, cited):
        amount = state.amounts.get(entry.name)
        if entry.name in without:
            continue
        if amount and amount.values:
            total += calculate(cited.formula, sheet_for(own, state, entry))
        elif amount is None and cited.formula in ("area", "height") and state.injections:  # an internal standard
            total += fmean(
                sum(getattr(p, cited.formula) for p in i.peaks.get(entry.name, ())) for i in state.injections
            )
        elif amount is None or amount.absent != "not_detected":
            raise LackingError(f"the amount of {entry.name}")
    return total

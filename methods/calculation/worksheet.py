"""One component of one row on paper: a name is worked out when it is asked for, and each step is written down."""

from collections.abc import Callable, Mapping
from datetime import datetime

from methods.definition.defaults import CALIBRATED_AMOUNT
from methods.definition.formula import LackingError, Reference, calculate, references_in
from methods.definition.model import Method
from methods.definition.schema import Component, Equation
from methods.results import Step
from methods.samples import Sample

PEAK_NAMES = frozenset({"area", "height", "retention_time_s", "width_half_s", "signal_to_noise", "relative_retention"})
MEASURED_NAMES = PEAK_NAMES | {
    "amount", "found", "corrected_area", "total_area", "impurities", "injected_at", "column_length_m",
    "internal_standard_area", "internal_standard_amount", "internal_standard_pct", "tabled_relative_retention",
    "reporting_limit", "calibration_low", "calibration_high", "repeatability", "reproducibility", "tabled_factor",
}  # fmt: skip
# Formulas see these too. They are not reserved, since files that were written before them may use the names.
LATER_NAMES = frozenset({"internal_standard_height", CALIBRATED_AMOUNT})

Across = Callable[[Reference], float]  # gives what a formula asks of the row's other components


def days(moment: datetime) -> float:
    """Formulas see a date as a number of days. One without a zone is local time."""
    try:
        return moment.timestamp() / 86400
    except (OverflowError, OSError, ValueError):  # before 1970, on Windows
        return float(moment.toordinal() - 719163)


class Worksheet:
    def __init__(
        self,
        method: Method,
        sample: Sample,
        component: Component | None,
        values: Mapping[str, float] | None = None,
        across: Across | None = None,
    ) -> None:
        self.method, self.sample, self.component, self.across = method, sample, component, across
        self.values = dict(values or {})
        self.steps: list[Step] = []
        self.used: dict[str, Equation] = {}

    def __call__(self, name: str) -> float:
        if name in self.values:
            return self.values[name]
        if name.endswith(")"):
            if self.across is None:
                raise LackingError(name)
            return self.across(references_in(name)[name])
        if name not in self.method.equations_by_name:
            return self._given(name)
        equation = self.equation(name)
        if equation is None:
            raise LackingError(name)
        value = self.derive(name, equation.formula, label=equation.label, clause=equation.clause, unit=equation.unit)
        self.used[name] = equation
        return value

    def equation(self, name: str) -> Equation | None:
        """The one of that name which applies to this row."""
        for equation in self.method.equations_of(self.component).get(name, ()):
            if (not equation.types or self.sample.type in equation.types) and self.holds(equation.condition):
                return equation
        return None

    def holds(self, condition: str | None) -> bool:
        return condition is None or bool(calculate(condition, self))

    def derive(self, name: str, formula: str, *, label: str = "", clause: str = "", unit: str = "") -> float:
        inputs: dict[str, float] = {}

        def noted(wanted: str) -> float:
            inputs[wanted] = self.operand(wanted)
            return inputs[wanted]

        value = self.values[name] = calculate(formula, noted)
        if clause or name == "result" or not (formula.isidentifier() or formula.isdigit()):  # these explain nothing
            title = f"{name}: {label}" if label else name
            self.steps.append(Step(name=title, equation=formula, clause=clause, inputs=inputs, value=value, unit=unit))
        return value

    def operand(self, name: str) -> float:
        """A value that an equation cannot do without."""
        return self(name)

    def optional(self, name: str) -> float | None:
        try:
            return self(name)
        except LackingError:
            return None

    def _given(self, name: str) -> float:
        method, component = self.method, self.component
        entry = method.find_input(name) or (component and method.find_input(f"{name}:{component.name}"))
        if entry and entry.name.partition(":")[0] == name:
            value = self.sample.inputs.get(
                entry.name, None if self.sample.type in entry.required_for else entry.default
            )
            if value is None:
                raise LackingError(entry.name)
            return days(datetime.fromisoformat(value)) if isinstance(value, str) else value
        owner = {"amount": component, "internal_standard_amount": method.internal_standard_of(component)}.get(name)
        if owner:
            if owner.name not in self.sample.amounts:
                raise LackingError(f"amount:{owner.name}")
            return self.sample.amounts[owner.name]
        constant = self._constant(name)
        if constant is None:
            raise LackingError(name)
        return constant

    def _constant(self, name: str) -> float | None:
        component = self.component
        if name == "column_length_m":
            return self.method.conditions.column.length_m if self.method.conditions else None
        if component is None:
            return self.method.constants.get(name)
        if name == "reporting_limit":
            return self.method.reporting_limit(component)
        if name == "tabled_factor":
            return component.response_factor
        if name == "tabled_relative_retention":
            return component.relative_retention if isinstance(component.relative_retention, float) else None
        if name in ("repeatability", "reproducibility") and component.precision:
            return calculate(str(getattr(component.precision, name)), {"x": self("amount")})
        return component.constants.get(name, self.method.constants.get(name))


def mean_step(name: str, values: list[float], of: str, *, clause: str = "", unit: str = "") -> Step:
    inputs = {f"{of}_{number}": value for number, value in enumerate(values, 1)}
    equation = f"({' + '.join(inputs)}) / {len(values)}"
    return Step(name=name, equation=equation, clause=clause, inputs=inputs, value=sum(values) / len(values), unit=unit)


def titled(title: str, steps: list[Step]) -> list[Step]:
    return [step.model_copy(update={"name": f"{title}, {step.name}"}) for step in steps]

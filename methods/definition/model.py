"""A method: the typed form of a method file, with its options applied."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat
from pydantic.json_schema import SkipJsonSchema

from integration import Settings
from methods.base import Frozen, MethodError
from methods.definition import defaults
from methods.definition.conditions import Conditions
from methods.definition.formula import calculate, names_in
from methods.definition.guards import Guards
from methods.definition.rules import Rule
from methods.definition.schema import (
    Alkanes,
    Calculated,
    CalibrationPlan,
    Channel,
    Component,
    Equation,
    ExampleRow,
    Group,
    Identification,
    Input,
    Option,
    Recipe,
    Reporting,
    Response,
    Variable,
)
from methods.names import plain_name

AREA_PERCENT = "area %"
ROUTINE_TYPES = ("sample", "qc")  # what the batch's checks are for
SPIKE_TYPES = ("spike", "spike_duplicate", "addition")  # a sample with a known amount added
UNKNOWN_TYPES = (*ROUTINE_TYPES, *SPIKE_TYPES, "blank")  # every other type is a mixture of known make-up


def suggestion(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name.lower(), {entry.lower(): entry for entry in known}, n=1)
    return f" Did you mean {next(entry for entry in known if entry.lower() == close[0])}?" if close else ""


class Method(Frozen):
    """A gas-chromatographic method."""

    format: Literal[1]
    id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$")
    title: str = Field(min_length=1, max_length=200)
    standard: str = ""
    unit: str = Field(AREA_PERCENT, description="of the results, unless the equation named `result` gives another")
    options: tuple[Option, ...] = ()
    conditions: Conditions | None = Field(None, description="needed only to acquire or to simulate")
    detector: str = Field("", description="the kind of detector, such as ecd, for a method without conditions")
    channels: tuple[Channel, ...] = Field((), max_length=16, description="the signals that are quantified")
    integration: Settings = Settings()
    identification: Identification = Identification()
    retention_times_min: dict[str, PositiveFloat | tuple[PositiveFloat, ...]] = Field(
        default_factory=dict, description="by component or excluded peak; a list makes an isomer group, which is summed"
    )
    alkanes: Alkanes | None = None
    components: tuple[Component, ...] = Field((), max_length=500)
    excluded_peaks: tuple[Component, ...] = Field((), description="named, but never counted: air, solvent")
    unknown: Component = Field(Component(name="unknown", compounds=()), description="every peak without a name")
    inputs: tuple[Input, ...] = ()
    constants: dict[Variable, float] = Field(default_factory=dict)
    calibration: CalibrationPlan = CalibrationPlan(scheme="area_percent")
    levels: dict[str, dict[str, NonNegativeFloat]] = Field(
        default_factory=dict, description="the amounts in each standard, by the name that a row gives as its `level`"
    )
    groups: tuple[Group, ...] = Field((), max_length=200)
    calculated: tuple[Calculated, ...] = Field((), max_length=200)
    equations: tuple[Equation, ...] = Field((), max_length=200)
    reporting: Reporting = Reporting()
    checks: tuple[Rule, ...] = ()
    guards: Guards = Guards()
    preparation: tuple[Recipe, ...] = ()
    example: tuple[ExampleRow, ...] = ()
    chosen: SkipJsonSchema[dict[str, str]] = Field(default_factory=dict)

    def changed(self, **tables: object) -> "Method":
        """A copy with other tables. Unlike `model_copy`, it keeps nothing that was worked out from the old ones."""
        return self.model_construct(**{name: getattr(self, name) for name in type(self).model_fields} | tables)

    @property
    def run_conditions(self) -> Conditions:
        """The conditions, for whatever acquires or simulates: it is an error if they do not allow that."""
        if self.conditions is None:
            raise MethodError(
                f"{self.id} has no [conditions], so it can only quantify recorded files. "
                "To acquire or simulate, add its column, carrier, oven, inlet and detector"
            )
        if self.conditions.detector.kind not in ("fid", "tcd"):
            raise MethodError(
                f"{self.id} is for the detector {self.conditions.detector.kind}, so it can only quantify recorded "
                "files. Only fid and tcd can be driven or simulated"
            )
        return self.conditions

    @property
    def detector_kind(self) -> str:
        """In lower case; empty where the method does not say. Of several channels, that of the first."""
        own = self.channels[0].detector if self.channels else ""
        return (own or self.detector or (self.conditions.detector.kind if self.conditions else "")).lower()

    @property
    def normalises(self) -> bool:
        return self.calibration.scheme in ("normalisation", "area_percent")

    @property
    def rests_on_bare_areas(self) -> bool:
        """Not on ratios of areas, from which the size of the injection cancels."""
        return not (self.normalises or self.internal_standards)

    @cached_property
    def analytes(self) -> tuple[Component, ...]:
        return tuple(component for component in self.components if component.role == "analyte")

    @cached_property
    def main(self) -> Component | None:
        return next((component for component in self.components if component.role == "main"), None)

    @cached_property
    def internal_standards(self) -> tuple[Component, ...]:
        return tuple(component for component in self.components if component.role == "internal_standard")

    @property
    def internal_standard(self) -> Component | None:
        """The first; see `internal_standard_of`."""
        return next(iter(self.internal_standards), None)

    def internal_standard_of(self, component: Component | None) -> Component | None:
        """The one that it names, or else the first on its channel. An internal standard is its own."""
        if component is None or len(self.internal_standards) < 2:
            return self.internal_standard
        if component.role == "internal_standard":
            return component
        beside = (entry for entry in self.internal_standards if entry.channel == component.channel)
        return self.find_component(component.internal_standard) or next(beside, self.internal_standard)

    def response_of(self, component: Component | None) -> Response:
        return component.response if component and component.response else self.calibration.response

    @cached_property
    def derived(self) -> tuple[Component, ...]:
        """The groups and the calculated results, which are reported and checked like components."""
        entries: tuple[Group | Calculated, ...] = (*self.groups, *self.calculated)
        return tuple(Component(name=e.name, role="derived", rounding=e.rounding, compounds=()) for e in entries)

    @cached_property
    def sample_types(self) -> tuple[str, ...]:
        plan = self.calibration
        calibrating = "addition" if plan.scheme == "standard_addition" else "standard"
        judged = [kind for rule in self.checks for kind in rule.types]
        return tuple(
            dict.fromkeys(["sample", *[calibrating] * (not plan.tabled_only), "blank", "check", "qc", *judged])
        )

    @cached_property
    def _components_by_name(self) -> dict[str, Component]:
        named = (*self.components, self.unknown, *self.derived)
        return {plain_name(name): entry for entry in named for name in (entry.name, *entry.aliases)}

    @cached_property
    def _inputs_by_name(self) -> dict[str, Input]:
        return {plain_name(name): entry for entry in self.inputs for name in (entry.name, *entry.aliases)}

    def find_component(self, name: str) -> Component | None:
        """By name or alias, without regard to case."""
        return self._components_by_name.get(plain_name(name))

    def find_input(self, name: str) -> Input | None:
        return self._inputs_by_name.get(plain_name(name))

    def component(self, name: str) -> Component:
        """As `find_component`, but an unknown name is an error."""
        found = self.find_component(name)
        if found is None:
            known = [other for entry in self.components for other in (entry.name, *entry.aliases)]
            raise MethodError(f"{self.id} has no component {name!r}.{suggestion(name, known)}")
        return found

    @cached_property
    def names_in_equations(self) -> frozenset[str]:
        """All that the file's own equations use."""
        formulas = (text for equation in self.equations for text in (equation.formula, equation.condition) if text)
        return frozenset(name for text in formulas for name in names_in(text))

    @cached_property
    def applies_dilution(self) -> bool:
        """Dilution, multiplier and sample amount are the default equations' to apply: the file has not taken over."""
        if self.normalises or any(equation.name in ("result", "level") for equation in self.equations):
            return False
        own_inputs = (entry for entry in self.inputs if entry not in defaults.PREPARATION_INPUTS)
        taken = {*self.constants, *self.names_in_equations, *(equation.name for equation in self.equations)}
        taken |= {name for entry in self.components for name in entry.constants}
        taken |= {name for entry in own_inputs for name in (entry.name, *entry.aliases)}
        return {plain_name(entry.name) for entry in defaults.PREPARATION_INPUTS}.isdisjoint(map(plain_name, taken))

    @cached_property
    def applies_internal_standard_amount(self) -> bool:
        """The default response is corrected for the stated amount, unless the file's equations see to that."""
        own = "internal_standard_amount" in self.names_in_equations or any(e.name == "response" for e in self.equations)
        return self.calibration.scheme == "internal_standard" and not own

    @cached_property
    def equations_by_name(self) -> dict[str, list[Equation]]:
        """The file's own, then the scheme's for whatever they leave open."""
        return self._equations[self.calibration.response]

    def equations_of(self, component: Component | None) -> dict[str, list[Equation]]:
        """As `equations_by_name`, for a component that may have a kind of response of its own."""
        return self._equations[self.response_of(component)]

    @cached_property
    def _equations(self) -> dict[Response, dict[str, list[Equation]]]:
        by_response: dict[Response, dict[str, list[Equation]]] = {"area": {}, "height": {}}
        ratio, corrected = self.calibration.scheme == "internal_standard", self.applies_internal_standard_amount
        for response, by_name in by_response.items():
            for equation in (
                *self.equations,
                *defaults.response_equations(response, ratio=ratio, corrected=corrected),
                *defaults.amount_equations(normalised=self.normalises, prepared=self.applies_dilution),
            ):
                by_name.setdefault(equation.name, []).append(equation)
        return by_response

    def reporting_limit(self, component: Component) -> float | None:
        return component.reporting_limit or self.reporting.reporting_limit

    def scope(self, component: str) -> tuple[float | None, float | None]:
        """The lowest and highest level that the method, or else its precision statement, covers."""
        entry = self.component(component)
        low, top = (entry.precision.low, entry.precision.high) if entry.precision else (None, None)
        if entry.role != "analyte":
            return low, top
        return self.reporting.scope_low or self.reporting_limit(entry) or low, self.reporting.scope_top or top

    def repeatability(self, component: str, level: float) -> float | None:
        """The limit r at this level, or None where the method states none."""
        return self._precision(component, level, "repeatability")

    def reproducibility(self, component: str, level: float) -> float | None:
        """The limit R at this level, or None where the method states none."""
        return self._precision(component, level, "reproducibility")

    def _precision(self, component: str, level: float, limit: str) -> float | None:
        precision = self.component(component).precision
        if precision is None or level <= 0 or not precision.holds_at(level):
            return None
        return calculate(str(getattr(precision, limit)), {"x": level})

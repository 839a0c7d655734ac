"""A method: the typed form of a method file, with its options applied."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Literal

from pydantic import Field, PositiveFloat
from pydantic.json_schema import SkipJsonSchema

from integration import Settings
from methods.base import Frozen, MethodError
from methods.definition.conditions import Conditions
from methods.definition.formula import calculate
from methods.definition.rules import Rule
from methods.definition.schema import (
    CalibrationPlan,
    Component,
    Equation,
    ExampleRow,
    Identification,
    Input,
    Option,
    Recipe,
    Reporting,
    Variable,
)

ROUTINE_TYPES = ("sample", "qc")  # what the batch's checks are for
SPIKE_TYPES = ("spike", "spike_duplicate", "addition")  # a sample with a known amount added
UNKNOWN_TYPES = (*ROUTINE_TYPES, *SPIKE_TYPES, "blank")  # every other type is a mixture of known make-up


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Case, spaces, hyphens and trade marks do not tell components apart."""
    return re.sub(r"[\s_®™‐-―-]+", "", name.casefold())


def suggestion(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name.lower(), {entry.lower(): entry for entry in known}, n=1)
    return f" Did you mean {next(entry for entry in known if entry.lower() == close[0])}?" if close else ""


class Method(Frozen):
    """A gas-chromatographic method."""

    format: Literal[1]
    id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$")
    title: str = Field(min_length=1, max_length=200)
    standard: str = ""
    unit: str = Field(description="of the results, unless the equation named `result` gives another")
    options: tuple[Option, ...] = ()
    conditions: Conditions
    integration: Settings = Settings()
    identification: Identification = Identification()
    retention_times_min: dict[str, PositiveFloat | tuple[PositiveFloat, ...]] = Field(
        default_factory=dict, description="by component or excluded peak; a list makes an isomer group, which is summed"
    )
    components: tuple[Component, ...] = Field(min_length=1, max_length=500)
    excluded_peaks: tuple[Component, ...] = Field((), description="named, but never counted: air, solvent")
    unknown: Component = Field(Component(name="unknown", compounds=()), description="every peak without a name")
    inputs: tuple[Input, ...] = ()
    constants: dict[Variable, float] = Field(default_factory=dict)
    calibration: CalibrationPlan
    equations: tuple[Equation, ...] = Field((), max_length=200)
    reporting: Reporting = Reporting()
    checks: tuple[Rule, ...] = ()
    preparation: tuple[Recipe, ...] = ()
    example: tuple[ExampleRow, ...] = ()
    chosen: SkipJsonSchema[dict[str, str]] = Field(default_factory=dict)

    @property
    def normalises(self) -> bool:
        return self.calibration.scheme == "normalisation"

    @cached_property
    def analytes(self) -> tuple[Component, ...]:
        return tuple(component for component in self.components if component.role == "analyte")

    @cached_property
    def main(self) -> Component | None:
        return next((component for component in self.components if component.role == "main"), None)

    @cached_property
    def internal_standard(self) -> Component | None:
        return next((component for component in self.components if component.role == "internal_standard"), None)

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
        named = (*self.components, self.unknown)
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
    def equations_by_name(self) -> dict[str, list[Equation]]:
        """The file's own, then the scheme's for whatever they leave open."""
        ratio = self.calibration.scheme == "internal_standard"
        defaults = [
            Equation(name="response", formula="area / internal_standard_area" if ratio else "area"),
            Equation(name="level", formula="amount"),
            Equation(name="result", formula="100 * corrected_area / total_area" if self.normalises else "found"),
        ]
        by_name: dict[str, list[Equation]] = {}
        for equation in (*self.equations, *defaults):
            by_name.setdefault(equation.name, []).append(equation)
        return by_name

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

"""The tables of a method file, but for its conditions, integration settings and checks."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator
from pydantic.json_schema import SkipJsonSchema

from integration import Settings
from methods.base import Frozen
from methods.definition.formula import Formula
from methods.definition.rounding import Rounding

Name = Annotated[str, Field(min_length=1, max_length=120)]
Variable = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
Response = Literal["area", "height"]
Scheme = Literal["area_percent", "normalisation", "external_standard", "internal_standard", "standard_addition"]
CurveModel = Literal["mean_factor", "linear", "quadratic"]

_ABOUT_LEVEL = 0.25  # a precision that was found at one level holds within this share of it


class Option(Frozen):
    """A choice within the method, made with `--set NAME=CHOICE`."""

    name: Variable
    description: str = ""
    choices: tuple[str, ...] = Field(min_length=1)
    default: str

    @model_validator(mode="after")
    def _default_is_a_choice(self) -> Self:
        if self.default not in self.choices:
            raise ValueError(f"the default, {self.default}, is not among the choices")
        return self


class Input(Frozen):
    """A column of the sequence. A row needs it if the row's equations use it and it has no default."""

    name: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*(:.+)?$")
    description: str = ""
    unit: str = ""
    kind: Literal["number", "text", "datetime"] = "number"
    aliases: tuple[str, ...] = ()
    default: float | None = None
    required_for: tuple[str, ...] = Field((), description="sample types for which the default does not hold")
    above: float | None = None
    min: float | None = None
    max: float | None = None
    per_component: bool = Field(False, description="one column `NAME:COMPONENT` for each component")


class Precision(Frozen):
    """The limits r and R as formulas of the level `x`, and where they hold: `low` to `high`, or about one `level`."""

    repeatability: Formula | float
    reproducibility: Formula | float
    intermediate: Formula | float | None = None
    low: float | None = None
    high: float | None = None
    level: PositiveFloat | None = Field(None, description="alone, it means that the limits hold within 25 % of it")
    clause: str = ""

    def holds_at(self, x: float) -> bool:
        if self.low is None and self.high is None and self.level is not None:
            return (1 - _ABOUT_LEVEL) * self.level <= x <= (1 + _ABOUT_LEVEL) * self.level
        return (self.low is None or x >= self.low) and (self.high is None or x <= self.high)


class Component(Frozen):
    name: Name
    aliases: tuple[str, ...] = ()
    role: Literal["analyte", "main", "internal_standard"] | SkipJsonSchema[Literal["derived"]] = "analyte"
    channel: str = Field("", description="on which it is measured, where the method has several")
    internal_standard: str = Field("", description="its own, where the method has several")
    amount: PositiveFloat | None = Field(None, description="of an internal standard, in rows that state none")
    response: Response | None = Field(None, description="by default `calibration.response`")
    cas: str = ""
    compounds: tuple[str, ...] = Field((), description="the simulator's compounds behind it; by default its name")
    relative_retention: tuple[PositiveFloat, ...] | PositiveFloat = Field(
        (), description="to `identification.relative_to`; used where `retention_times_min` has no entry"
    )
    retention_index: PositiveFloat | None = Field(None, description="used where it has no time; needs `[alkanes]`")
    reference: bool = Field(False, description="the largest peak near its time, and corrects the others' drift")
    only_in: tuple[str, ...] = Field((), description="sample types in which it is looked for; by default all")
    response_factor: PositiveFloat | None = Field(None, description="tabled amount per response; a measured one wins")
    factor_assumed: bool = Field(False, description="the tabled factor is a stand-in, and results say so")
    rounding: Rounding | None = None
    reporting_limit: PositiveFloat | None = None
    precision: Precision | None = None
    constants: dict[Variable, float] = Field(default_factory=dict, description="for formulas")
    retention_times_s: SkipJsonSchema[tuple[float, ...]] = ()  # worked out from the file; several for an isomer group

    @model_validator(mode="before")
    @classmethod
    def _own_compound(cls, data: object) -> object:
        if isinstance(data, dict) and "compounds" not in data and isinstance(data.get("name"), str):
            return {**data, "compounds": [data["name"]]}
        return data

    @property
    def retention_time_s(self) -> float | None:
        return self.retention_times_s[0] if self.retention_times_s else None


class Identification(Frozen):
    """A peak may lie `window_s` plus `window_pct` from its time, once drift is taken out."""

    window_s: float = Field(1.0, ge=0)
    window_pct: float = Field(1.5, ge=0, le=50)
    learned_window_pct: float | None = Field(None, ge=0, le=50, description="once standards have given the times")
    drift_pct: float = Field(6.0, ge=0, le=50, description="how far all times may move together")
    relative_to: str | None = None
    learn_from_standards: bool = True

    @model_validator(mode="after")
    def _some_window(self) -> Self:
        if not self.window_s and not (self.window_pct and self.learned_window_pct != 0):
            raise ValueError("a window of no width finds no peak")
        return self


class Channel(Frozen):
    """One signal of a run: a detector, or a module of a micro GC."""

    name: Name = Field(description="as the data file or the rig names it")
    detector: str = Field("", description="its kind, such as tcd")
    integration: Settings | None = Field(None, description="by default the method's")
    identification: Identification | None = Field(None, description="by default the method's")


class Alkanes(Frozen):
    """The n-alkanes' retention times, from which retention indices are interpolated."""

    times_min: dict[PositiveInt, PositiveFloat] = Field(min_length=2, description="by number of carbon atoms")
    index: Literal["linear", "kovats"] = Field("linear", description="`kovats` is for an isothermal oven")
    holdup_min: PositiveFloat | None = Field(None, description="the time of an unretained peak; `kovats` needs it")
    channel: str = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.index == "kovats" and self.holdup_min is None:
            raise ValueError("a Kovats index needs holdup_min, the time of an unretained peak such as methane")
        times = [self.holdup_min or 0.0, *(time for _, time in sorted(self.times_min.items()))]
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise ValueError("each alkane must elute after the one with fewer carbon atoms, and after holdup_min")
        return self


class Group(Frozen):
    """The sum of several results, reported under a name of its own."""

    name: Name
    components: tuple[str, ...] = Field(min_length=1)
    rounding: Rounding | None = None


class Calculated(Frozen):
    """A result worked out from the components' results, such as a ratio or a heating value."""

    name: Name
    formula: Formula
    unit: str | None = Field(None, description="by default the method's")
    rounding: Rounding | None = None
    clause: str = ""


class Fallback(Frozen):
    """From this RSD of the factors on, take the first of `models` that fits each level within `residual_pct`."""

    rsd_pct: PositiveFloat
    models: tuple[CurveModel, ...] = Field(("linear",), min_length=1)
    residual_pct: PositiveFloat = 5.0


class CalibrationPlan(Frozen):
    scheme: Scheme
    response: Response = "area"
    model: CurveModel = "mean_factor"
    factor: Literal["amount/response", "response/amount"] = Field("amount/response", description="which is averaged")
    weights: Literal["none", "1/x", "1/x^2", "1/y", "1/y^2"] = "none"
    origin: Literal["ignore", "include", "force"] = "ignore"
    fallback: Fallback | None = None
    replicates: Literal["each", "mean"] = Field("each", description="a point for each injection, or for mean areas")
    blank: Literal["ignore", "subtract", "add_content"] = "ignore"
    sample_blank: Literal["ignore", "subtract"] = Field("ignore", description="what a blank holds, from samples")
    one_level_range: tuple[PositiveFloat, PositiveFloat] = Field(
        (0.1, 2.0), description="the working range of a calibration with one level, as multiples of that level"
    )
    bracketing: Literal["overall", "preceding", "overlap", "non_overlap"] = "overall"
    extrapolate: bool = Field(False, description="outside the standards' range is a flag, not a status")
    tabled_only: bool = Field(False, description="the method takes no standards")
    level_unit: str = ""
    clause: str = ""

    @model_validator(mode="before")
    @classmethod
    def _area_percent_takes_no_standards(cls, data: object) -> object:
        is_area_percent = isinstance(data, dict) and data.get("scheme") == "area_percent"
        return {**data, "tabled_only": True} if isinstance(data, dict) and is_area_percent else data

    @model_validator(mode="after")
    def _range_holds_the_level(self) -> Self:
        if not self.one_level_range[0] <= 1 <= self.one_level_range[1]:
            raise ValueError("one_level_range must include 1, the standard itself: such as [0.5, 1.5]")
        return self


class Equation(Frozen):
    """Of several with one name, the first that applies to the row is used."""

    name: Variable
    formula: Formula
    label: str = ""
    clause: str = ""
    unit: str = ""
    types: tuple[str, ...] = Field((), description="sample types that it applies to; by default all")
    condition: Formula | None = Field(None, alias="if")
    rounding: Rounding | None = Field(None, description="where it is shown beside the result")
    note: str = Field("", description="goes on the report whenever the equation is used")


class Reporting(Frozen):
    rounding: Rounding = Rounding(significant=4)
    reporting_limit: PositiveFloat | None = None
    limit_on: Literal["result", "found"] = Field("result", description="`found`: in the vial, before dilution")
    scope_low: float | None = None
    scope_top: float | None = Field(None, description="an equation named `scope_top` may move it for a row")
    also: tuple[str, ...] = Field((), description="equations shown beside the result where their inputs are given")
    notes: tuple[str, ...] = ()


class Recipe(Frozen):
    """For the simulator: what the bench work puts into the vial, in mg/mL. The first that applies is used."""

    types: tuple[str, ...] = ()
    condition: Formula | None = Field(None, alias="if")
    analyte_mg_ml: Formula = Field(description="of `content`, the amount in the row's unit")
    known_content: Formula = Field("amount", description="`content` of a mixture that the row itself describes")
    internal_standard_mg_ml: Formula | None = None
    others_mg_ml: dict[str, Formula | float] = Field(default_factory=dict, description="solvent, water, air")
    outside_pct: Formula = Field("0", description="the share that the main component leaves to water and the like")
    has_main: bool = True
    background: dict[str, float] = Field(default_factory=dict, description="what the blank matrix already holds")


class ExampleRow(Frozen):
    """A row of `cds template`. A date and time is written as days from now, such as -2."""

    name: str
    type: str = "sample"
    injections: int = Field(1, ge=1)
    inputs: dict[str, float | str] = Field(default_factory=dict)
    amounts: dict[str, float] = Field(default_factory=dict)
    true: dict[str, float] = Field(default_factory=dict)

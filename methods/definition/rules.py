"""The kinds of quality-control rule that a method file's `[[checks]]` may combine."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from methods.base import Frozen
from methods.definition.formula import Formula
from methods.results import Action

Bound = Formula | float | None
LimitText = Annotated[str, Field(pattern=r"^-?[0-9]{1,15}(\.[0-9]{1,12})?$")]


class BaseRule(Frozen):
    name: str = Field(min_length=1)
    clause: str = ""
    types: tuple[str, ...] = Field(("sample",), min_length=1, description="the sample types that it is judged on")
    components: tuple[str, ...] = Field((), description="by default every analyte")
    condition: Formula | None = Field(None, alias="if")
    governs: Literal["own", "preceding", "nearest", "bracket", "batch"] = Field(
        "own", description="which judged rows a sample takes its verdict from"
    )
    within_h: PositiveFloat | None = Field(None, description="rows further from a sample than this do not govern it")
    missing: Literal["blocks", "noted", "omitted"] = Field(
        "blocks", description="what it means for a result that the check lacks its data"
    )
    advisory: bool = Field(False, description="a failure leaves the result reportable")
    complete: bool = Field(False, description="lacks its data unless it covers every calibrated component")
    on_failure: Action = "continue"


class BoundedRule(BaseRule):
    min: Bound = None
    max: Bound = None
    below: Bound = Field(None, description="as max, but the limit itself fails")
    unit: str = ""

    @model_validator(mode="after")
    def _some_limit(self) -> Self:
        if self.min is None and self.max is None and self.below is None:
            raise ValueError("give min, max or below")
        return self


class Limit(BoundedRule):
    """Any formula of a row's inputs, peaks and results."""

    kind: Literal["limit"]
    value: Formula
    per_component: bool = True


class Resolution(BoundedRule):
    """R = 2 (tB - tA) / (1.699 (WA + WB)), with widths at half height, of the two `components`."""

    kind: Literal["resolution"]
    components: tuple[str, ...] = Field(min_length=2, max_length=2)


class Replicates(BoundedRule):
    """How far a row's injections differ in `value`."""

    kind: Literal["replicates"]
    value: Formula = "result"
    statistic: Literal["range", "range_pct", "deviation_pct", "rsd_pct"] = "range"
    count: int = Field(2, ge=2)


class CalibrationStatistic(BoundedRule):
    kind: Literal["calibration"]
    types: tuple[str, ...] = ("standard",)
    statistic: Literal[
        "levels", "lowest_level", "factor", "rsd_pct", "r_squared", "residual_pct", "factor_deviation_pct"
    ]


class Linearity(BoundedRule):
    """The largest deviation, in %, of area per amount from its mean over the rows."""

    kind: Literal["linearity"]
    levels: int = Field(3, ge=2)


class SpikeRecovery(BoundedRule):
    """100 (spiked - unspiked) / added."""

    kind: Literal["spike_recovery"]


class SpikeDifference(BoundedRule):
    """Relative percent difference of a spike and its duplicate."""

    kind: Literal["spike_difference"]


class InitialPrecision(BoundedRule):
    """Mean recovery within min and max, and its standard deviation; a second set may redeem the first."""

    kind: Literal["initial_precision"]
    max_sd: Formula | float
    set_size: int = Field(4, ge=2)


class Blank(BaseRule):
    """No analyte above its reporting limit, and no unknown peak above that of the nearest analyte."""

    kind: Literal["blank"]


class FollowedBy(BaseRule):
    """The next row is of type `next`. A row with no sample after it is not judged."""

    kind: Literal["followed_by"]
    next: str


class Shift(BaseRule):
    """The row was injected within `max_h` hours of the last row of type `opened_by`."""

    kind: Literal["shift"]
    opened_by: str
    max_h: PositiveFloat


class Specification(BaseRule):
    """Limits are text, as their last digit says how the result is rounded for the comparison (ASTM E29)."""

    kind: Literal["specification"]
    components: tuple[str, ...] = Field(min_length=1)
    min: LimitText | None = None
    max: LimitText | None = None
    comparison: Literal["rounded", "absolute"] = "rounded"
    advisory: bool = True

    @model_validator(mode="after")
    def _some_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min or max")
        return self


class InControl(BaseRule):
    """The result breaks no rule of the individuals chart of earlier results of the same name."""

    kind: Literal["control_chart"]
    types: tuple[str, ...] = ("qc",)
    baseline: int = Field(20, ge=2, description="the number of first results that set the limits")


Rule = Annotated[
    Limit | Resolution | Replicates | CalibrationStatistic | Linearity | SpikeRecovery | SpikeDifference
    | InitialPrecision | Blank | FollowedBy | Shift | Specification | InControl,
    Field(discriminator="kind"),
]  # fmt: skip

"""What the calculations give back. These models are stored and served, so their fields last."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from methods.base import Frozen, is_empty
from methods.profiles import StandardsProfile

Status = Literal[
    "ok", "not_detected", "below_reporting_limit", "above_calibration", "below_calibration", "outside_scope",
    "not_quantified",
]  # fmt: skip
Action = Literal["continue", "reinject", "halt"]

# The released client refuses a field that it does not know, so these two marks stand in fields that it does know.
GUARD = "guard"  # the `clause` of a check that the product makes, and no standard or method file
DEVIATION = "Deviation: "  # begins a note on manual work, an accepted doubt, or a doubt about a standard


def deviations_in(notes: Iterable[str]) -> list[str]:
    """The notes that a report lists as deviations, without their mark."""
    return [note.removeprefix(DEVIATION) for note in notes if note.startswith(DEVIATION)]


class Step(Frozen):
    """One line of the calculation: `equation` on `inputs` gives `value`, unrounded."""

    name: str
    equation: str
    clause: str = ""
    inputs: dict[str, float] = Field(default_factory=dict)
    value: float
    unit: str = ""


class Expression(Frozen):
    """The same amount on another basis, such as volume % or wet weight."""

    label: str
    amount: float
    reported: str
    unit: str


class ComponentResult(Frozen):
    """One component's amount in one row, with its status and the steps of its calculation."""

    component: str
    amount: float | None
    reported: str
    unit: str
    status: Status
    flags: tuple[str, ...] = ()
    retention_time_s: float | None = None
    area: float | None = None
    rounding: str = ""
    steps: tuple[Step, ...] = ()
    also: tuple[Expression, ...] = ()


class Reading(Frozen):
    """What a check found for one component."""

    component: str
    passed: bool | None
    value: float | None = None
    limit: str = ""
    detail: str = ""


class Check(Frozen):
    """The verdict of one check or guard on a row or a calibration."""

    name: str
    passed: bool | None = Field(description="null when the check lacked its data")
    value: float | None = None
    limit: str = ""
    clause: str = Field("", description="of the standard; `guard` for one of the product's own guards")
    detail: str = ""
    on_failure: Action = "continue"
    blocks: bool = Field(False, description="this verdict keeps the result from being reported")
    readings: tuple[Reading, ...] = Field((), description="by component, on the row that was judged")

    @property
    def guard(self) -> bool:
        return self.clause == GUARD

    @property
    def accepted(self) -> bool:
        """A guard's doubt that a reviewer has accepted: `detail` ends with who, when and why."""
        return self.guard and self.passed is False and not self.blocks


class CalibrationPoint(Frozen):
    sample_index: int
    injection_index: int
    sample: str
    x: float
    y: float
    residual_pct: float | None = None
    excluded: bool = False


class Curve(Frozen):
    """Response `y` on amount `x` for one component: y = sum of coefficients[i] * x**i."""

    component: str
    model: str
    equation: str
    coefficients: tuple[float, ...]
    x_label: str
    y_label: str
    points: tuple[CalibrationPoint, ...]
    low: float
    high: float
    rsd_pct: float | None = None
    r_squared: float | None = Field(None, description="weighted as the fit is, and always about the mean")
    factor: float | None = Field(None, description="the mean factor, if that is the model")
    factors: tuple[float, ...] = Field((), description="of each point of the fit")
    levels: int = 0
    worst_residual_pct: float | None = Field(None, description="of the points of the fit, back-calculated")
    steps: tuple[Step, ...] = ()
    flags: tuple[str, ...] = Field((), description="doubts about its peaks, which pass to every amount read from it")


class Calibration(Frozen):
    """The curves that were fitted to a set of standards.

    All that a later sequence needs to quantify without these standards.
    """

    signal_unit: str
    curves: tuple[Curve, ...]
    basis: str = Field("", description="what its numbers mean; a method must have the same to use it")
    checks: tuple[Check, ...] = ()
    retention_times_s: dict[str, tuple[float, ...]] = Field(default_factory=dict, description="as the standards gave")
    other_peaks_s: tuple[float, ...] = Field(
        (), exclude_if=is_empty, description="unnamed peaks of the standards that lie near a component"
    )
    internal_standard_response: float | None = Field(None, description="its mean area, per amount where one is given")
    internal_standard_responses: dict[str, float] = Field(
        default_factory=dict, exclude_if=is_empty, description="the same by name, where there are several"
    )
    internal_standard_amounts: dict[str, tuple[float, ...]] = Field(
        default_factory=dict, exclude_if=is_empty, description="as the standards state them; curves are for the first"
    )
    matrix_response: float | None = Field(None, description="external standard: the mean area of solvent or matrix")
    problems: dict[str, str] = Field(default_factory=dict, description="why a component of the standards has no curve")
    notes: tuple[str, ...] = ()
    reference: StandardsProfile | None = Field(
        None, exclude_if=is_empty, description="what the guards compare samples with; null if made before them"
    )
    channels: dict[str, "Calibration"] = Field(
        default_factory=dict, exclude_if=is_empty, description="of several channels, each one's own but for its curves"
    )

    def response_of(self, internal_standard: str) -> float | None:
        return self.internal_standard_responses.get(internal_standard, self.internal_standard_response)


class SampleResult(Frozen):
    """The result of one row: its amounts, its checks, and whether it may be reported."""

    name: str
    type: str
    results: tuple[ComponentResult, ...] = ()
    checks: tuple[Check, ...] = Field((), description="its own, and those of the batch that bear on it")
    peak_names: tuple[tuple[str | None, ...], ...] = Field(
        (), description="for each injection, for each peak; then the same for each further channel"
    )
    errors: tuple[str, ...] = ()
    notes: tuple[str, ...] = Field((), description="what a report must say, such as the basis or a departure")
    reportable: bool
    provisional: bool = Field(False, description="a bracket or a check that it waits for is still to come")
    calibration_index: int | None = None
    depends_on: tuple[int, ...] = Field((), description="indices of the other samples that its numbers rest on")


class Evaluation(Frozen):
    """What `evaluate` returns: a result for each row, and the calibrations that were used."""

    samples: tuple[SampleResult | None, ...] = Field(description="in the order given; null for one still pending")
    calibrations: tuple[Calibration, ...] = ()

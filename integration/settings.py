"""What an analyst may say to the integrator: settings, timed events and manual edits. All of it is plain data."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class _Span(_Data):
    start_s: float
    end_s: float

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s:g}) must be after start_s ({self.start_s:g})")
        return self


class Timed(_Data):
    """An event that holds from `start_s` to `end_s`. Either may be left out, for the run's own start or end."""

    start_s: float | None = None
    end_s: float | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s:g}) must be after start_s ({self.start_s:g})")
        return self

    @property
    def span_s(self) -> tuple[float, float]:
        return (
            float("-inf") if self.start_s is None else self.start_s,
            float("inf") if self.end_s is None else self.end_s,
        )

    def covers(self, time_s: float) -> bool:
        start_s, end_s = self.span_s
        return start_s <= time_s < end_s


class RangeEvent(Timed):
    kind: Literal["off", "drop", "skim", "valleys", "hold", "sum"]


class ValueEvent(Timed):
    """Gives the setting of the same name another value for a while."""

    kind: Literal["peak_width_s", "threshold", "min_area", "min_height"]
    value: NotNegative

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        if self.kind == "threshold" and self.value < 1:
            raise ValueError("a threshold must be 1 or more")
        return self


class SwitchEvent(Timed):
    """Turns the setting of the same name on or off for a while."""

    kind: Literal["negative_peaks", "shoulders"]
    enabled: bool = True


class BaselineNow(_Data):
    kind: Literal["baseline_now"]
    at_s: float


class Split(_Data):
    """A drop line at `at_s`. As an event it does nothing where there is no peak; as an edit that is an error."""

    kind: Literal["split"]
    at_s: float


class DrawBaseline(_Span):
    """A value that is left out is the signal's own at that time."""

    kind: Literal["baseline"]
    start_value: float | None = None
    end_value: float | None = None


class MoveEnd(_Data):
    kind: Literal["move_start", "move_end"]
    peak_s: float
    to_s: float


class Merge(_Span):
    kind: Literal["merge"]


class Delete(_Data):
    kind: Literal["delete"]
    peak_s: float


Event = Annotated[RangeEvent | ValueEvent | SwitchEvent | BaselineNow | Split, Field(discriminator="kind")]
"""A timed event: a setting for a range of time, or a baseline point or drop line at one time."""
Edit = Annotated[DrawBaseline | MoveEnd | Split | Merge | Delete, Field(discriminator="kind")]
"""A manual change to the peaks of one trace. Edits are replayed in order."""


class Settings(_Data):
    """How to integrate a trace. The defaults need no tuning. See docs/reference/integration.md for each rule."""

    peak_width_s: Positive | None = Field(None, description="Half-height width of the narrowest peak wanted")
    threshold: float = Field(6.0, ge=1, description="Detection limit, in standard deviations of the filtered noise")
    min_area: NotNegative = Field(0.0, description="Smaller peaks are not reported; signal unit x s")
    min_height: NotNegative = Field(0.0, description="Lower peaks are not reported; signal unit")
    baseline: Literal["auto", "valleys", "horizontal"] = "auto"
    skim: Literal["curved", "straight", "none"] = "curved"
    tail_skim_height_ratio: Positive | None = Field(None, description="Skim if parent height / rider height is above")
    front_skim_height_ratio: Positive | None = None
    skim_valley_ratio: Positive | None = Field(
        None, description="... and rider height / valley height is below this; unset, if the parent's tail is slow"
    )
    shoulders: bool = True
    negative_peaks: bool = Field(True, description="Whether they are reported; they never pull the baseline down")
    remove_spikes: bool = True
    fit: bool = Field(False, description="Share the area of fused peaks by fitting peak shapes")
    noise_window_widths: Positive = Field(5.0, description="Length of the noise window for S/N, in half-height widths")
    events: tuple[Event, ...] = ()
    edits: tuple[Edit, ...] = ()

"""The instrument conditions of a method: its `[conditions]` table."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from methods.base import Frozen

Gas = Literal["He", "H2", "N2", "Ar"]
AMBIENT_KPA = 101.325


def _corners(
    initial: float, initial_hold_min: float, ramps: list[tuple[float, float, float]]
) -> tuple[list[float], list[float]]:
    """Of ramps that are each a rate per minute, a final value and a hold in minutes."""
    times_s, values = [0.0, 60 * initial_hold_min], [initial] * 2
    for rate, final, hold_min in ramps:
        reached_s = times_s[-1] + 60 * abs(final - values[-1]) / rate
        times_s += [reached_s, reached_s + 60 * hold_min]
        values += [final] * 2
    return times_s, values


class Ramp(Frozen):
    rate_c_min: PositiveFloat
    final_c: float
    hold_min: float = Field(0, ge=0)


class OvenProgram(Frozen):
    initial_c: float
    initial_hold_min: float = Field(ge=0)
    ramps: tuple[Ramp, ...] = ()
    equilibration_min: float = Field(0.5, ge=0)

    def corners(self) -> tuple[list[float], list[float]]:
        """Times (s) and temperatures (C) between which the program is linear."""
        steps = [(ramp.rate_c_min, ramp.final_c, ramp.hold_min) for ramp in self.ramps]
        return _corners(self.initial_c, self.initial_hold_min, steps)

    @property
    def duration_s(self) -> float:
        return self.corners()[0][-1]

    def temperature_c(self, time_s: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.interp(np.asarray(time_s, dtype=float), *self.corners()))


class Column(Frozen):
    kind: Literal["capillary", "packed"] = "capillary"
    phase: str
    length_m: PositiveFloat
    bore_mm: PositiveFloat
    film_um: PositiveFloat | None = None
    particle_um: PositiveFloat = Field(215, description="packed: mean grain size; 215 is 60/80 mesh")
    loading_pct: PositiveFloat = Field(20, description="packed: liquid phase, as mass % of the packing")
    efficiency: float = Field(0.8, gt=0, le=1, description="plates reached over plates in theory, for the simulator")
    film_diffusion_m2_s: PositiveFloat = Field(1e-9, description="of pentane in the film at 40 C, for the simulator")
    max_c: float | None = None
    description: str = ""


class PressureRamp(Frozen):
    rate_kpa_min: PositiveFloat
    final_kpa: PositiveFloat
    hold_min: float = Field(0, ge=0)


class Carrier(Frozen):
    """Give one of the three settings: it is the one held constant, unless `ramps` follow. Pressure is gauge."""

    gas: Gas
    pressure_kpa: PositiveFloat | None = None
    flow_ml_min: PositiveFloat | None = None
    velocity_cm_s: PositiveFloat | None = None
    constant_pressure: bool = Field(False, description="set flow or velocity at the initial temperature, then hold kPa")
    initial_hold_min: float = Field(0, ge=0, description="at pressure_kpa, before the first of the ramps")
    ramps: tuple[PressureRamp, ...] = Field((), description="a pressure program; its last pressure is held")
    outlet_kpa: float = Field(AMBIENT_KPA, ge=0, le=AMBIENT_KPA, description="absolute: 0 is a vacuum")
    holdup_min: PositiveFloat | None = Field(
        None, description="as measured at the initial temperature and pressure; it corrects predictions, not setpoints"
    )

    @model_validator(mode="after")
    def _one_setting(self) -> Self:
        if [self.pressure_kpa, self.flow_ml_min, self.velocity_cm_s].count(None) != 2:
            raise ValueError("give exactly one of pressure_kpa, flow_ml_min and velocity_cm_s")
        if self.ramps and (self.pressure_kpa is None or self.constant_pressure):
            raise ValueError("ramps are a pressure program: start it with pressure_kpa, and without constant_pressure")
        return self

    def corners(self) -> tuple[list[float], list[float]]:
        """Times (s) and pressures (kPa) between which a pressure program is linear. Empty if there is none."""
        if not self.ramps or self.pressure_kpa is None:
            return [], []
        steps = [(ramp.rate_kpa_min, ramp.final_kpa, ramp.hold_min) for ramp in self.ramps]
        return _corners(self.pressure_kpa, self.initial_hold_min, steps)


class InletConditions(Frozen):
    mode: Literal["split", "splitless", "on-column"] = "split"
    temperature_c: float
    volume_ul: PositiveFloat
    split_ratio: float = Field(0, ge=0, description="split vent flow over column flow")


class DetectorConditions(Frozen):
    kind: Annotated[str, AfterValidator(str.lower)] = Field(
        min_length=1, description="fid or tcd; others only quantify files"
    )
    temperature_c: float
    rate_hz: PositiveFloat = 20
    hydrogen_ml_min: PositiveFloat | None = None
    air_ml_min: PositiveFloat | None = None
    makeup_ml_min: PositiveFloat | None = None
    reference_ml_min: PositiveFloat | None = None


class Conditions(Frozen):
    """The settings of the instrument: column, carrier gas, oven program, inlet and detector."""

    column: Column
    carrier: Carrier
    oven: OvenProgram
    inlet: InletConditions
    detector: DetectorConditions

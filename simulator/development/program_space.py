"""The programs and flows that the optimiser may try, each as a few numbers from 0 to 1."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from methods.definition import flow
from methods.definition.conditions import Conditions, OvenProgram, Ramp
from simulator.column.run_profile import INLET_RANGE_KPA, Array
from simulator.errors import SimulationError

_SLOWEST_RAMP_C_MIN = 0.5
_LONGEST_HOLD = 2  # times the present run
_LAST_HOLD_MIN = 0.01  # `ending_at` gives the real one
_INLET_MARGIN_KPA = 2  # so that a rounded setting is still within the inlet's range
_SETTINGS = ("pressure_kpa", "flow_ml_min", "velocity_cm_s")


@dataclass(frozen=True)
class ProgramLimits:
    min_c: float
    max_c: float
    max_rate_c_min: float
    flows_ml_min: tuple[float, float] | None = None  # at the injection; None leaves the carrier as it is


class Variables(NamedTuple):
    """Each is a share of its range. Rates and flow are on a logarithmic scale."""

    initial_temperature: float
    initial_hold: float
    first_rate: float
    middle_temperature: float
    middle_hold: float
    second_rate: float
    flow: float = 0

    @classmethod
    def fastest(cls) -> Self:
        """From the lowest temperature to the highest, at the highest rate."""
        return cls(0, 0, 1, 1, 0, 1, 0.5)


# Random numbers are raised to these powers: good programs tend to start cool, hold briefly and end fast.
_START_EXPONENTS = Variables(
    initial_temperature=2, initial_hold=3, first_rate=1, middle_temperature=1, middle_hold=3, second_rate=0.5, flow=1
)


class ProgramSpace:
    def __init__(self, present: Conditions, limits: ProgramLimits, present_run_s: float) -> None:
        if limits.min_c > limits.max_c:
            raise SimulationError(
                f"the lowest temperature, {limits.min_c:g} C, is above the highest, {limits.max_c:g} C"
            )
        self._present, self._limits = present, limits
        self._longest_hold_min = _LONGEST_HOLD * present_run_s / 60
        self._rates = min(_SLOWEST_RAMP_C_MIN, limits.max_rate_c_min), limits.max_rate_c_min
        # A liquid that is put on the column needs it as cool as the method has it.
        warmest_c = min(present.oven.initial_c, limits.max_c) if present.inlet.mode == "on-column" else limits.max_c
        self._starts_c = limits.min_c, max(warmest_c, limits.min_c)
        self._flows = limits.flows_ml_min and self._reachable_flows(*limits.flows_ml_min)
        self._setting = next(name for name in _SETTINGS if getattr(present.carrier, name) is not None)
        self.size = len(Variables._fields) - (self._flows is None)

    def conditions_at(self, x: Array) -> Conditions:
        shares, max_c = Variables(*np.clip(x, 0, 1).tolist()), self._limits.max_c
        initial_c = self._starts_c[0] + shares.initial_temperature * (self._starts_c[1] - self._starts_c[0])
        ramps = (
            Ramp(
                rate_c_min=_on_log_scale(shares.first_rate, *self._rates),
                final_c=initial_c + shares.middle_temperature * (max_c - initial_c),
                hold_min=shares.middle_hold * self._longest_hold_min,
            ),
            Ramp(rate_c_min=_on_log_scale(shares.second_rate, *self._rates), final_c=max_c, hold_min=_LAST_HOLD_MIN),
        )
        hold_min = shares.initial_hold * self._longest_hold_min
        oven = self._present.oven.model_copy(
            update={"initial_c": initial_c, "initial_hold_min": hold_min, "ramps": ramps}
        )
        if self._flows is None:
            return self._changed(oven, getattr(self._present.carrier, self._setting))
        return self._changed(oven, self._setting_for(_on_log_scale(shares.flow, *self._flows), initial_c))

    def random_points(self, count: int) -> list[Array]:
        return list(np.random.default_rng(0).random((count, self.size)) ** _START_EXPONENTS[: self.size])

    def like_present(self) -> Array:
        oven, (low_c, high_c) = self._present.oven, self._starts_c
        rate = _log_share(oven.ramps[0].rate_c_min, *self._rates) if oven.ramps else 1
        shares = Variables(
            initial_temperature=(oven.initial_c - low_c) / max(high_c - low_c, 1),
            initial_hold=oven.initial_hold_min / self._longest_hold_min,
            first_rate=rate,
            middle_temperature=0.5,
            middle_hold=0,
            second_rate=rate,
            flow=_log_share(flow.initial_flow(self._present).flow_ml_min, *self._flows) if self._flows else 0,
        )
        return np.array(shares[: self.size]).clip(0, 1)

    def allows_present(self) -> bool:
        oven, limits = self._present.oven, self._limits
        lowest, highest = self._flows or (0, math.inf)
        return (
            all(limits.min_c <= level_c <= limits.max_c for level_c in oven.corners()[1])
            and all(ramp.rate_c_min <= limits.max_rate_c_min for ramp in oven.ramps)
            and lowest <= flow.initial_flow(self._present).flow_ml_min <= highest
        )

    def rounded(self, conditions: Conditions) -> Conditions:
        """To what one types into a GC."""
        value = getattr(conditions.carrier, self._setting)
        return self._changed(_rounded(conditions.oven, self._limits), float(f"{value:.4g}") if self._flows else value)

    def _changed(self, oven: OvenProgram, setting: float) -> Conditions:
        """A measured hold-up time changes as the calculated one does."""
        present = self._present
        carrier = present.carrier.model_copy(update={self._setting: setting})
        if carrier.holdup_min:
            nominal_s = flow.initial_flow(present.model_copy(update={"oven": oven, "carrier": carrier})).holdup_s
            carrier = carrier.model_copy(update={"holdup_min": round(nominal_s / flow.speed_factor(present) / 60, 6)})
        return present.model_copy(update={"oven": oven, "carrier": carrier})

    def _setting_for(self, flow_ml_min: float, oven_c: float) -> float:
        """The flow in the terms that the method uses: as a pressure, a flow or a velocity."""
        column, gas, outlet_kpa = self._present.column, self._present.carrier.gas, self._present.carrier.outlet_kpa
        inlet_kpa = flow.pressure_for_flow_kpa(column, gas, flow_ml_min, oven_c, outlet_kpa)
        velocity_cm_s = 100 * column.length_m / flow.holdup_s(column, gas, inlet_kpa, oven_c, outlet_kpa)
        return dict(zip(_SETTINGS, (inlet_kpa, flow_ml_min, velocity_cm_s), strict=True))[self._setting]

    def _reachable_flows(self, lowest: float, highest: float) -> tuple[float, float]:
        """Those that the inlet can give at every temperature."""
        column, carrier = self._present.column, self._present.carrier
        if carrier.ramps:
            raise SimulationError("conditions.carrier has a pressure program, so its flow cannot be varied")
        least, most = (
            flow.column_flow_ml_min(column, carrier.gas, inlet_kpa, float(oven_c), carrier.outlet_kpa)
            for inlet_kpa, oven_c in (
                (INLET_RANGE_KPA[0] + _INLET_MARGIN_KPA, self._limits.min_c),
                (INLET_RANGE_KPA[1] - _INLET_MARGIN_KPA, self._limits.max_c),
            )
        )
        if max(lowest, least) > min(highest, most):
            raise SimulationError(
                f"no flow from {lowest:.3g} to {highest:.3g} mL/min can be used: "
                f"on this column the inlet gives {least:.3g} to {most:.3g} mL/min"
            )
        return max(lowest, least), min(highest, most)


def _on_log_scale(share: float, low: float, high: float) -> float:
    return low * math.pow(high / low, share)


def _log_share(value: float, low: float, high: float) -> float:
    return math.log(value / low) / math.log(high / low) if high > low else 0


def _rounded(program: OvenProgram, limits: ProgramLimits) -> OvenProgram:
    """Without steps that do nothing."""
    initial_c, initial_hold_min = round(program.initial_c, 1), program.initial_hold_min
    ramps: list[Ramp] = []
    for ramp in program.ramps:
        final_c = min(round(ramp.final_c, 1), limits.max_c)
        if final_c != (ramps[-1].final_c if ramps else initial_c):
            rate = min(float(f"{ramp.rate_c_min:.3g}"), limits.max_rate_c_min)
            if ramps and (ramps[-1].rate_c_min, ramps[-1].hold_min) == (rate, 0):
                ramps.pop()
            ramps.append(Ramp(rate_c_min=rate, final_c=final_c, hold_min=round(ramp.hold_min, 2)))
        elif ramps:
            ramps[-1] = ramps[-1].model_copy(update={"hold_min": round(ramps[-1].hold_min + ramp.hold_min, 2)})
        else:
            initial_hold_min += ramp.hold_min
    changes = {"initial_c": initial_c, "initial_hold_min": round(initial_hold_min, 2), "ramps": tuple(ramps)}
    return program.model_copy(update=changes)


def ending_at(program: OvenProgram, end_s: float) -> OvenProgram:
    """Cut short, or with its last hold drawn out."""
    times, _ = program.corners()
    ramps = [ramp for ramp, start_s in zip(program.ramps, times[1::2], strict=False) if start_s < end_s]
    reached_s = times[2 * len(ramps)]
    hold_min = max(math.ceil(100 * (end_s - reached_s) / 60) / 100, 0)  # up to the next 0.01 min
    if not ramps:
        return program.model_copy(update={"initial_hold_min": hold_min, "ramps": ()})
    final_c = min(math.ceil(10 * float(program.temperature_c(end_s))) / 10, ramps[-1].final_c)
    last = Ramp(rate_c_min=ramps[-1].rate_c_min, final_c=ramps[-1].final_c if hold_min else final_c, hold_min=hold_min)
    return program.model_copy(update={"ramps": (*ramps[:-1], last)})

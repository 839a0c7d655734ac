"""An inlet made of a pressure controller, a flow controller and a heated block."""

from typing import Self

from pydantic import Field, model_validator

from drivers.bench import Bench
from drivers.devices.controllers.alicat import FlowController, FlowSettings, PressureController, PressureSettings
from drivers.devices.controllers.eurotherm import Heater, HeaterSettings
from drivers.errors import DriverError
from drivers.limits import highest_pressure_kpa
from drivers.rig_operations import do_all, refuse
from drivers.roles import Hazard, Inlet, Reading
from drivers.settings import DriverSettings
from drivers.timing.polling import Every
from methods.definition.conditions import Conditions
from methods.definition.flow import initial_flow, inlet_pressure_kpa, pressure_range_kpa

_STEER_KPA = 0.02
_LOST_SHARE, _LOST_S = 0.5, 10  # this far below the setpoint for this long, the carrier has failed


class AlicatInletSettings(DriverSettings):
    pressure: PressureSettings
    total_flow: FlowSettings | None = Field(None, description="feeds the inlet; `pressure` then sits on the vent")
    vent_flow: FlowSettings | None = Field(None, description="sits on the vent; `pressure` then feeds the inlet")
    heater: HeaterSettings | None = None
    septum_purge_ml_min: float = Field(0, ge=0)
    splitless_s: float = Field(45, gt=0, description="how long the vent stays shut after a splitless injection")
    splitless_purge_ml_min: float = Field(50, gt=0)

    @model_validator(mode="after")
    def _one_arrangement(self) -> Self:
        if self.total_flow and self.vent_flow:
            raise ValueError("give total_flow or vent_flow, not both")
        if (flow := self.total_flow or self.vent_flow) and flow.flow_ml_min:
            raise ValueError("flow_ml_min is for detector gases: the inlet's flow follows from the split ratio")
        return self

    def build(self, bench: Bench) -> Inlet:
        return AlicatInlet(self, bench)


def _is_steered(conditions: Conditions) -> bool:
    """Whether the pressure moves during a run."""
    lowest_kpa, highest_kpa = pressure_range_kpa(conditions)
    return highest_kpa - lowest_kpa >= _STEER_KPA


class AlicatInlet(Inlet):
    """Column flow is calculated, not measured. The host steers any pressure that must change in a run."""

    def __init__(self, settings: AlicatInletSettings, bench: Bench) -> None:
        self._settings = settings
        self._bench = bench
        flow = settings.total_flow or settings.vent_flow
        self._flow_name = "total" if settings.total_flow else "vent"
        self._pressure = PressureController("inlet pressure", settings.pressure, bench)
        self._flow = flow and FlowController(f"inlet {self._flow_name} flow", flow, bench)
        self._heater = settings.heater and Heater("inlet heater", settings.heater, bench)
        self._parts = [part for part in (self._pressure, self._flow, self._heater) if part]
        self._checks = Every(bench.clock)
        self._slow_readings: dict[str, Reading] = {}
        self._conditions: Conditions | None = None
        self._started_s: float | None = None
        self._held_kpa = 0.0
        self._pressure_good_s: float | None = None  # None while the inlet is still filling
        self._purging = self._hydrogen_carrier = False
        self.name = f"inlet (Alicat) on {settings.pressure.port}"

    def connect(self) -> None:
        do_all(part.connect for part in self._parts)

    def problems(self, conditions: Conditions) -> list[str]:
        problems = self._bench.limits.inlet_problems(conditions)
        problems += self._pressure.range_problems(highest_pressure_kpa(conditions))
        if _is_steered(conditions):
            problems += self._pressure.saved_setpoint_problems("which this method would wear out, with one each second")
        mode = conditions.inlet.mode
        if mode == "split" and not self._flow:
            problems.append("inlet: a split injection needs a total_flow or a vent_flow controller")
        if mode == "splitless" and not self._settings.vent_flow:
            problems.append("inlet: a splitless injection needs a vent_flow controller, to shut and open the vent")
        if mode == "on-column" and self._settings.total_flow:
            problems.append("inlet: an on-column injection needs a shut vent, but the pressure is controlled there")
        if self._flow:
            purge = self._settings.splitless_purge_ml_min if mode == "splitless" else 0
            problems += self._flow.range_problems(max(self._flow_ml_min(conditions), purge))
            problems += self._flow.gas_problems(conditions.carrier.gas)
        if self._heater:
            problems += self._heater.problems(conditions.inlet.temperature_c, "inlet_max_c")
        return list(dict.fromkeys(problems))

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self._conditions, self._started_s, self._purging = conditions, None, False
        self._pressure_good_s, self._hydrogen_carrier = None, conditions.carrier.gas == "H2"
        self._checks.reset()
        if self._flow:
            self._flow.choose_gas(conditions.carrier.gas)
            self._flow.hold(self._flow_ml_min(conditions))
        self._hold_pressure(inlet_pressure_kpa(conditions, conditions.oven.initial_c))
        if self._heater:
            self._heater.heat(conditions.inlet.temperature_c)

    def ready(self) -> bool:
        return all(part.settled() for part in self._parts)

    def start(self, injected_s: float) -> None:
        self._started_s = self._pressure_good_s = injected_s

    def readings(self) -> dict[str, Reading]:
        if self._conditions and self._started_s is not None:
            self._steer(self._conditions, self._bench.clock.now_s() - self._started_s)
        pressure = self._pressure.reading()
        if self._conditions:  # between runs too: a pause can last for hours, with every zone hot
            self._check_carrier(pressure.actual)
        if self._checks.due():
            if self._flow:
                self._slow_readings[f"{self._flow_name}_ml_min"] = self._flow.reading()
            if self._heater:
                self._slow_readings["inlet_c"] = self._heater.checked_reading()
        return {"inlet_kpa": pressure, **self._slow_readings}

    def stop(self) -> None:
        self._started_s = None

    def make_safe(self) -> None:
        self._conditions = self._started_s = None
        if self._heater:
            self._heater.cool()

    def hazards(self) -> list[Hazard]:
        heat = self._heater.hazard() if self._heater else Hazard("inlet heater", "manual", "not in the rig file")
        carrier = self._flow.hazards("carrier") if self._flow else []
        if self._hydrogen_carrier and not carrier:
            carrier = [Hazard(self._pressure.name, "manual", "the carrier is hydrogen, and is left on")]
        return [heat, *carrier]

    def close(self) -> None:
        for part in self._parts:
            part.close()

    def _flow_ml_min(self, conditions: Conditions) -> float:
        """total = column + split vent + septum purge, and split ratio = split vent / column, at injection."""
        column = initial_flow(conditions).flow_ml_min
        vent = column * conditions.inlet.split_ratio if conditions.inlet.mode == "split" else 0
        return column + vent + self._settings.septum_purge_ml_min if self._settings.total_flow else vent

    def _hold_pressure(self, pressure_kpa: float) -> None:
        self._pressure.hold(pressure_kpa)
        self._held_kpa = pressure_kpa

    def _steer(self, conditions: Conditions, elapsed_s: float) -> None:
        # Set for the middle of the second until the next call, so that the staircase has the ramp's mean.
        ahead_s = elapsed_s + 0.5
        wanted_kpa = inlet_pressure_kpa(conditions, float(conditions.oven.temperature_c(ahead_s)), ahead_s)
        if abs(wanted_kpa - self._held_kpa) >= _STEER_KPA:
            self._hold_pressure(wanted_kpa)
        due = conditions.inlet.mode == "splitless" and elapsed_s >= self._settings.splitless_s
        if self._flow and due and not self._purging:
            self._flow.hold(self._settings.splitless_purge_ml_min)
            self._purging = True

    def _check_carrier(self, actual_kpa: float) -> None:
        now_s = self._bench.clock.now_s()
        if actual_kpa >= _LOST_SHARE * self._held_kpa:
            self._pressure_good_s = now_s
        elif self._pressure_good_s is not None and now_s - self._pressure_good_s >= _LOST_S:
            raise DriverError(
                f"{self._pressure.name}: the carrier has fallen to {actual_kpa:.0f} kPa of {self._held_kpa:.0f}. "
                "Look for an empty cylinder, a leak or a broken column"
            )

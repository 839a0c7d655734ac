"""A detector made of a meter and, where the host controls them, a heated block and gases."""

from abc import abstractmethod
from contextlib import suppress
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from drivers.bench import Bench
from drivers.devices.controllers.alicat import FlowController, FlowSettings, GasName
from drivers.devices.controllers.eurotherm import Heater, HeaterSettings
from drivers.devices.detectors.flame import FlameGuard, FlameLimits
from drivers.devices.detectors.meter import Meter
from drivers.errors import DriverError, FlameOutError
from drivers.rig_operations import do_all, refuse
from drivers.roles import Detector, Hazard, Points, Reading
from drivers.settings import DriverSettings
from drivers.timing.polling import Every
from drivers.transport.port_settings import PortSettings
from methods.definition.conditions import Conditions

_GASES = ("air", "makeup", "reference", "hydrogen")
_FLAME_RISE_PA = 1  # a clean flame gives several picoamperes
_RISE_PER_FLAME_MIN = 0.25  # in another unit, `flame_min` is the only hint of a flame's size


class DetectorSettings(PortSettings, DriverSettings):
    """The port is the meter's."""

    native_unit: ClassVar[tuple[str, float]]  # the unit that is stored by default, and its count per A or V

    kind: Literal["fid", "tcd"]
    channel: str | None = Field(None, pattern=r"^\w[\w .-]{0,39}$", description="up to 40 letters and digits")
    unit: str | None = Field(None, pattern=r"^[^\x00-\x1f]{1,12}$", description="1 to 12 characters")
    scale: PositiveFloat | None = Field(None, description="`unit` per ampere or volt")
    invert: bool = False
    rate_hz: float | None = Field(None, gt=0, le=1000, description="instead of the method's")
    flame_min: float | None = Field(None, description="in `unit`: below this, the flame is out")
    flame_rise: PositiveFloat | None = Field(None, description="in `unit`: a flame adds at least this to the signal")
    ignition_s: PositiveFloat = Field(120, description="how long hydrogen may flow with no flame")
    heater: HeaterSettings | None = None
    hydrogen: FlowSettings | None = None
    air: FlowSettings | None = None
    makeup: FlowSettings | None = None
    makeup_gas: Literal["N2", "He", "Ar"] = "N2"
    reference: FlowSettings | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.unit is None) != (self.scale is None):
            raise ValueError("give both unit and scale, or neither")
        if self.kind == "tcd" and (self.hydrogen or self.air or self.flame_min is not None):
            raise ValueError("a TCD has no flame: remove hydrogen, air and flame_min")
        if self.flame_rise and not self.hydrogen:
            raise ValueError("flame_rise needs hydrogen, which is shut to measure the unlit level. Use flame_min")
        if self.hydrogen and self.signal_unit != "pA" and self.flame_min is None and self.flame_rise is None:
            raise ValueError("flame_rise or flame_min is needed with hydrogen, so that a flame-out can shut it off")
        return self

    @property
    def signal_unit(self) -> str:
        return self.unit or self.native_unit[0]

    @property
    def flame_limits(self) -> FlameLimits:
        usual = _FLAME_RISE_PA if self.signal_unit == "pA" else _RISE_PER_FLAME_MIN * abs(self.flame_min or 0)
        return FlameLimits(self.signal_unit, self.flame_rise or usual, self.flame_min, self.ignition_s)

    @abstractmethod
    def meter(self, bench: Bench) -> Meter: ...

    def build(self, bench: Bench) -> Detector:
        return MeteredDetector(self, self.meter(bench), bench)


class MeteredDetector(Detector):
    """Hydrogen is opened last, when the block is hot and air flows, and is shut as soon as the flame is missed."""

    def __init__(self, settings: DetectorSettings, meter: Meter, bench: Bench) -> None:
        self.channel = settings.channel or settings.kind.upper()
        self.unit = settings.signal_unit
        self.name = meter.name
        self._settings = settings
        self._meter = meter
        self._scale = (settings.scale or settings.native_unit[1]) * (-1 if settings.invert else 1)
        self._heater = settings.heater and Heater(f"{self.channel} heater", settings.heater, bench)
        self._gases = {
            gas: FlowController(f"{self.channel} {gas}", table, bench)
            for gas in _GASES
            if (table := getattr(settings, gas))
        }
        self._parts = [part for part in (self._heater, *self._gases.values()) if part]
        self._quantified = bench.count_detector() == 1
        self._checks = Every(bench.clock)
        self._slow_readings: dict[str, Reading] = {}
        self._flame = FlameGuard(
            self.name, settings.flame_limits, self._gases.get("hydrogen"), self._level, bench.clock
        )
        self._gas_names: dict[str, GasName] = {"air": "Air", "hydrogen": "H2", "makeup": settings.makeup_gas}
        self._prepared = False
        self._flame_out: FlameOutError | None = None
        self._injected_s: float | None = None

    def connect(self) -> None:
        heater = [self._heater.connect] if self._heater else []
        do_all([self._meter.connect, *heater, *(partial(self._connect_gas, gas) for gas in self._gases)])

    def problems(self, conditions: Conditions) -> list[str]:
        problems = []
        if self._quantified and conditions.detector.kind != self._settings.kind:
            problems.append(
                f"{self.name}: the method is for detector {conditions.detector.kind.upper()}, but the rig's first "
                f"detector, which is the one quantified, is {self._settings.kind.upper()}"
            )
        for gas, controller in self._gases.items():
            flow_ml_min = self._flow_ml_min(gas, conditions)
            problems += controller.range_problems(flow_ml_min)
            if gas == "reference":
                problems += controller.gas_problems(conditions.carrier.gas)
            if not flow_ml_min and gas != "makeup":
                problems.append(f"{controller.name}: the method gives no {gas}_ml_min: set flow_ml_min in the rig file")
        if self._heater:
            problems += self._heater.problems(conditions.detector.temperature_c, "detector_max_c")
        return problems

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self._injected_s = self._flame_out = None
        self._checks.reset()
        for gas, controller in self._gases.items():
            controller.choose_gas(self._gas_names.get(gas, conditions.carrier.gas))
        self._flame.prepare(self._flow_ml_min("hydrogen", conditions))
        self._meter.configure(self._settings.rate_hz or conditions.detector.rate_hz)
        for gas, controller in self._gases.items():
            if gas != "hydrogen":
                controller.hold(self._flow_ml_min(gas, conditions))
        if self._heater:
            self._heater.heat(conditions.detector.temperature_c)
        self._prepared = True

    def ready(self) -> bool:
        settled = all(part.settled() for part in self._parts)
        if self._flame.waits_for_hydrogen:
            self._flame.open_hydrogen_when_measured(supplies_ready=settled and self._prepared)
            return False
        return self._flame.burns() and settled

    def require_flame(self) -> None:
        self._flame.require_flame()

    def start(self, injected_s: float) -> None:
        self._injected_s = injected_s
        self._flame.restart_dark_timer()
        self._meter.begin()

    def read(self) -> Points:
        if self._flame_out:
            raise self._flame_out
        if self._injected_s is None:
            return Points(np.empty(0), np.empty(0))
        times, values = np.array(self._meter.take(), dtype=float).reshape(-1, 2).T
        in_run = times >= self._injected_s
        lost = any(time_s >= self._injected_s for time_s in self._meter.take_losses())
        points = Points(times[in_run] - self._injected_s, self._scale * values[in_run], ("gaps",) if lost else ())
        self._flame_out = self._flame.flame_out_in(points)  # raised at the next call, once these points are recorded
        return points

    def readings(self) -> dict[str, Reading]:
        if self._checks.due():
            if self._prepared and self._injected_s is None and not self._flame.waits_for_hydrogen:
                self._flame.burns()  # a pause, or a wait for the analyst, can last for hours
            prefix = "" if self._quantified else f"{self.channel.lower()}_"
            for gas, controller in self._gases.items():
                self._slow_readings[f"{prefix}{gas}_ml_min"] = controller.reading()
            if self._heater:
                self._slow_readings[f"{prefix}detector_c"] = self._heater.checked_reading()
        return dict(self._slow_readings)

    def stop(self) -> None:
        flame_out, self._flame_out = self._flame_out, None
        self._injected_s = None
        self._flame.restart_dark_timer()
        self._meter.end()
        if flame_out:  # seen in the very last points: the next `prepare` would light it again, with nobody told
            raise flame_out

    def make_safe(self) -> None:
        """Make-up and reference gas are carrier: they stay on, to protect the jet and the filaments."""
        self._prepared, self._flame_out = False, None
        self._flame.reset()
        do_all([self._shut_fuel, *([self._heater.cool] if self._heater else []), self.stop])

    def hazards(self) -> list[Hazard]:
        gases, hazards = self._gases, []
        if "hydrogen" in gases:
            hazards += gases["hydrogen"].hazards("hydrogen")
        elif self._settings.kind == "fid":
            unwatched = ", and without flame_min the flame is not watched" if self._settings.flame_min is None else ""
            hazards.append(Hazard(f"{self.channel} hydrogen", "manual", f"not in the rig file{unwatched}"))
        if "air" in gases:
            [air] = gases["air"].hazards("air")
            if air.state == "on" and "hydrogen" not in gases:
                air = Hazard(air.name, "manual", f"{air.detail}. Shut it after the hydrogen")
            hazards.append(air)
        elif self._settings.kind == "fid":
            hazards.append(Hazard(f"{self.channel} air", "manual", "not in the rig file"))
        hazards += gases["makeup"].hazards("makeup") if "makeup" in gases else []
        hazards += gases["reference"].hazards("carrier") if "reference" in gases else []
        unheated = Hazard(f"{self.channel} heater", "manual", "not in the rig file")
        return [*hazards, self._heater.hazard() if self._heater else unheated]

    def close(self) -> None:
        self._prepared = False
        self._flame.reset()
        self._meter.close()
        for part in self._parts:
            part.close()

    def _connect_gas(self, gas: str) -> None:
        controller = self._gases[gas]
        controller.connect()
        problems = controller.gas_problems(self._gas_names[gas]) if gas in self._gas_names else []
        if gas == "hydrogen":
            problems += controller.saved_setpoint_problems("so after a power cut hydrogen would flow with no flame")
        refuse(problems)

    def _shut_fuel(self) -> None:
        """Hydrogen is shut under whichever name the rig file has given it. Air is shut only after that, since without
        air the flame goes out, and hydrogen that is still open would flow unlit."""
        shut: list[str] = []

        def shut_if_hydrogen(gas: str) -> None:
            if gas == "hydrogen" or self._says_hydrogen(gas):
                self._gases[gas].shut()
                shut.append(gas)

        do_all(partial(shut_if_hydrogen, gas) for gas in ("hydrogen", "air", "makeup") if gas in self._gases)
        if "air" in self._gases and any(self._says_hydrogen(gas) for gas in shut):
            self._gases["air"].shut()

    def _says_hydrogen(self, gas: str) -> bool:
        with suppress(DriverError):  # `hazards` reports a controller that does not answer
            return self._gases[gas].frame().gas == "H2"
        return False

    def _level(self) -> float | None:
        level = self._meter.level()
        return None if level is None else self._scale * level

    def _flow_ml_min(self, gas: str, conditions: Conditions) -> float:
        table: FlowSettings | None = getattr(self._settings, gas)
        from_method: float | None = getattr(conditions.detector, f"{gas}_ml_min")
        return (table.flow_ml_min if table else None) or from_method or 0

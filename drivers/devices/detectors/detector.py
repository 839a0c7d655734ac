"""A detector made of a meter and, where the host controls them, a heated block and gases."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from drivers.bench import Bench
from drivers.devices.controllers.alicat import FlowController, FlowSettings, GasName
from drivers.devices.controllers.eurotherm import Heater, HeaterSettings
from drivers.devices.detectors.meter import Meter
from drivers.errors import DriverError, FlameOutError
from drivers.rig_operations import do_all, refuse
from drivers.roles import Detector, Points, Reading
from drivers.settings import DriverSettings
from drivers.timing.polling import Every
from drivers.transport.port_settings import PortSettings
from methods.definition.conditions import Conditions

_GASES = ("air", "makeup", "reference", "hydrogen")
_DARK_S = 3  # a solvent can put the signal down for a moment, but not for this long
_FLAME_MIN_PA = 1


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
        if self.hydrogen and self.flame_floor is None:
            raise ValueError("flame_min is needed with hydrogen, so that a flame-out can shut it off")
        return self

    @property
    def flame_floor(self) -> float | None:
        in_picoamperes = (self.unit or self.native_unit[0]) == "pA"
        return _FLAME_MIN_PA if self.flame_min is None and self.hydrogen and in_picoamperes else self.flame_min

    @abstractmethod
    def meter(self, bench: Bench) -> Meter: ...

    def build(self, bench: Bench) -> Detector:
        return MeteredDetector(self, self.meter(bench), bench)


class MeteredDetector(Detector):
    """Hydrogen is opened last, when the block is hot and air flows, and is shut as soon as the flame is missed."""

    def __init__(self, settings: DetectorSettings, meter: Meter, bench: Bench) -> None:
        self.channel = settings.channel or settings.kind.upper()
        self.unit = settings.unit or settings.native_unit[0]
        self.name = meter.name
        self._settings = settings
        self._meter = meter
        self._bench = bench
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
        self._hydrogen_ml_min = 0.0
        self._prepared = self._fuel_on = self._was_lit = False
        self._dark_since_s: float | None = None
        self._flame_out: FlameOutError | None = None
        self._injected_s: float | None = None

    def connect(self) -> None:
        do_all([self._meter.connect, *(part.connect for part in self._parts)])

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
            if not flow_ml_min and gas != "makeup":
                problems.append(f"{controller.name}: the method gives no {gas}_ml_min: set flow_ml_min in the rig file")
        if self._heater:
            problems += self._heater.problems(conditions.detector.temperature_c, "detector_max_c")
        return problems

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self._injected_s = self._dark_since_s = self._flame_out = None
        self._checks.reset()
        self._meter.configure(self._settings.rate_hz or conditions.detector.rate_hz)
        names: dict[str, GasName] = {"air": "Air", "hydrogen": "H2", "makeup": self._settings.makeup_gas}
        for gas, controller in self._gases.items():
            controller.choose_gas(names.get(gas, conditions.carrier.gas))
            controller.hold(self._flow_ml_min(gas, conditions) if gas != "hydrogen" or self._fuel_on else 0)
        self._hydrogen_ml_min = self._flow_ml_min("hydrogen", conditions)
        if self._heater:
            self._heater.heat(conditions.detector.temperature_c)
        self._prepared = True

    def ready(self) -> bool:
        settled = all(part.settled() for part in self._parts)
        if "hydrogen" in self._gases and not self._fuel_on:
            if settled:
                self._gases["hydrogen"].hold(self._hydrogen_ml_min)
                self._fuel_on, self._was_lit = True, False
            return False
        return self._flame_burns() and settled

    def start(self, injected_s: float) -> None:
        self._injected_s, self._dark_since_s = injected_s, None
        self._meter.begin()

    def read(self) -> Points:
        if self._flame_out:
            raise self._flame_out
        if self._injected_s is None:
            return Points(np.empty(0), np.empty(0))
        times, values = np.array(self._meter.take(), dtype=float).reshape(-1, 2).T
        in_run = times >= self._injected_s
        points = Points(times[in_run] - self._injected_s, self._scale * values[in_run])
        if (floor := self._settings.flame_floor) is not None:
            for time_s, value in zip(points.time_s.tolist(), points.signal.tolist(), strict=True):
                if (dark_s := self._dark_for_s(value >= floor, time_s)) > _DARK_S:
                    # Raised at the next call, so that these points are recorded first.
                    self._flame_out = self._shut_off(f"the flame went out {time_s - dark_s:.0f} s into the run")
                    break
        return points

    def readings(self) -> dict[str, Reading]:
        if self._checks.due():
            if self._prepared and self._injected_s is None and (self._fuel_on or "hydrogen" not in self._gases):
                self._flame_burns()  # a pause, or a wait for the analyst, can last for hours
            prefix = "" if self._quantified else f"{self.channel.lower()}_"
            for gas, controller in self._gases.items():
                self._slow_readings[f"{prefix}{gas}_ml_min"] = controller.reading()
            if self._heater:
                self._slow_readings[f"{prefix}detector_c"] = self._heater.checked_reading()
        return dict(self._slow_readings)

    def stop(self) -> None:
        flame_out, self._flame_out = self._flame_out, None
        self._injected_s = self._dark_since_s = None
        self._meter.end()
        if flame_out:  # seen in the very last points: the next `prepare` would light it again, with nobody told
            raise flame_out

    def make_safe(self) -> None:
        """Make-up and reference gas are carrier: they stay on, to protect the jet and the filaments."""
        self._prepared = self._fuel_on = self._was_lit = False
        self._flame_out = None
        steps = [self._gases[gas].shut for gas in ("hydrogen", "air") if gas in self._gases]
        do_all([*steps, *([self._heater.cool] if self._heater else []), self.stop])

    def close(self) -> None:
        self._meter.close()
        for part in self._parts:
            part.close()

    def _flow_ml_min(self, gas: str, conditions: Conditions) -> float:
        table: FlowSettings | None = getattr(self._settings, gas)
        from_method: float | None = getattr(conditions.detector, f"{gas}_ml_min")
        return (table.flow_ml_min if table else None) or from_method or 0

    def _flame_burns(self) -> bool:
        """Outside a run. True if there is no flame to watch."""
        if self._settings.flame_floor is None:
            return True
        level = self._meter.level()
        lit = level is not None and self._scale * level >= self._settings.flame_floor
        dark_s = self._dark_for_s(lit, self._bench.clock.now_s())
        if self._was_lit and dark_s > _DARK_S:
            raise self._shut_off("the flame went out between runs")
        if dark_s > self._settings.ignition_s:
            raise self._shut_off(f"no flame after {self._settings.ignition_s:g} s")
        self._was_lit |= lit
        return lit

    def _dark_for_s(self, lit: bool, time_s: float) -> float:
        if lit or self._dark_since_s is None:
            self._dark_since_s = None if lit else time_s
            return 0
        return time_s - self._dark_since_s

    def _shut_off(self, cause: str) -> FlameOutError:
        self._fuel_on = False
        action = "Shut the hydrogen off"
        if "hydrogen" in self._gases:
            try:
                self._gases["hydrogen"].shut()
                action = "The hydrogen has been shut off"
            except DriverError as error:
                action = f"SHUT THE HYDROGEN OFF BY HAND: {error}"
        floor = f"{self._settings.flame_floor:g} {self.unit}"
        return FlameOutError(f"{self.name}: {cause} (signal below {floor}). {action}")

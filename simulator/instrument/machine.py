"""The simulated GC: one machine behind the in-process roles and the emulated devices."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from threading import RLock
from typing import Concatenate, Literal, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InjectionUncertainError, MissingVialError
from drivers.timing.clock import Clock
from methods.definition import flow
from methods.definition.conditions import Conditions, DetectorConditions
from simulator.column import run_profile
from simulator.column.library import Library, builtin_library
from simulator.column.run_profile import Array, RunProfile, time_grid
from simulator.errors import SimulationError
from simulator.instrument.setpoint_history import SetpointHistory
from simulator.instrument.vial import Vial
from simulator.signal.detectors import MODELS, time_constant_s
from simulator.signal.faults import SimulatedFault, parse_faults
from simulator.signal.imperfections import Imperfections
from simulator.signal.injection import SimulatedInjection, TruePeak
from simulator.signal.inlet import split_flow_ml_min
from simulator.signal.measured_noise import MeasuredNoise
from simulator.signal.noise import NoiseSource

Zone = Literal["inlet", "detector"]
Supply = Literal["hydrogen", "air", "makeup", "split"]
Kind = Literal["fid", "tcd"]

ROOM_C = 25.0
_OVEN_LAG_S = 45.0
_FAULTY_CARRY_OVER = 0.005
_FLAME_OUT_AT = 0.4  # of the run
_LEAK_PRESSURE_SHARE = 0.9
_PRESSURE_KPA_S = (500, 200)  # how fast it can rise, and fall
_PRESSURE_GRID_STRIDE = 10  # a pressure is set for every 5 K of the oven
_ZONE_K_S = (2, 0.5)
_FORECAST_S = 600  # how far past the last setpoint the bands are followed; half of that is relied on
_LOOK_AHEAD_S = 4.0  # how often the bands are moved on while a host steers the oven or the inlet
_FLAME_ML_MIN = {"hydrogen": 30.0, "air": 300.0}  # for a method that names none; a third of these still burns
_AHEAD_S, _AHEAD_HZ = 2.0, 200
_BLEED_STEP_S = 0.5
_BLEED_WEIGHTS = np.hanning(25) / np.hanning(25).sum()  # the bleed follows the oven over some seconds

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _locked(
    method: Callable[Concatenate["SimulatedGC", _Arguments], _Result],
) -> Callable[Concatenate["SimulatedGC", _Arguments], _Result]:
    @wraps(method)
    def call(gc: "SimulatedGC", /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with gc.lock:
            return method(gc, *args, **kwargs)

    return call


class SimulatedGC:
    """Orders take effect at the clock's present time. Safe to share between threads.

    Of `conditions`, the column, the gas, the inlet's mode and the detector's kind and rate describe the hardware. The
    chromatogram follows what the oven, inlet and supplies are then told. A `warm` GC starts at the initial setpoints;
    any other at room temperature with all gases off.
    """

    def __init__(
        self,
        conditions: Conditions,
        vials: Mapping[str, Vial],
        *,
        clock: Clock,
        seed: int = 0,
        faults: Iterable[str] = (),
        library: Library | None = None,
        imperfections: Imperfections | None = None,
        warm: bool = True,
    ) -> None:
        self.conditions, self.vials, self.clock = conditions, vials, clock
        self.library, self.imperfections = library or builtin_library(), imperfections or Imperfections()
        self.faults = parse_faults(faults)
        if conditions.detector.kind != "fid" and any(fault.kind == "flame-out" for fault in self.faults):
            raise SimulationError("flame-out: this method's detector is a TCD, which has no flame")
        self.lock = RLock()
        self._seed = seed % 2**64
        self._visits = 0
        self._syringe: tuple[Vial, float] | None = None
        self._residue: Mapping[str, float] = {}
        self._ahead: dict[Kind | None, tuple[Array, Array]] = {}
        self._flame_out_s = math.inf
        self._supplies: dict[str, float] = dict.fromkeys(("hydrogen", "air", "makeup", "split"), 0.0)

        self._injected_s = now_s = clock.now_s()
        self._injection, self._noise_number = self._new_injection(conditions, {}), 0
        self._moved_until_s = -math.inf
        oven_c = float(conditions.oven.initial_c) if warm else ROOM_C
        self._oven = SetpointHistory(
            now_s, oven_c, run_profile.FASTEST_RAMP_C_MIN / 60, run_profile.FASTEST_COOLING_C_MIN / 60
        )
        self._pressure = SetpointHistory(
            now_s, flow.inlet_pressure_kpa(conditions, oven_c) if warm else 0, *_PRESSURE_KPA_S
        )
        zones_c = {"inlet": conditions.inlet.temperature_c, "detector": conditions.detector.temperature_c}
        self._zones = {
            zone: SetpointHistory(now_s, set_c if warm else ROOM_C, *_ZONE_K_S) for zone, set_c in zones_c.items()
        }
        if warm:
            self.apply_method()

    @_locked
    def apply_method(self) -> None:
        """Every initial setpoint of the conditions, as a GC that runs its own method would set them."""
        self.set_oven(self.conditions.oven.initial_c)
        self.apply_inlet()
        self.apply_detector()

    @_locked
    def apply_inlet(self) -> None:
        self.set_pressure(flow.inlet_pressure_kpa(self.conditions, float(self.conditions.oven.initial_c)))
        self.set_supply("split", split_flow_ml_min(self.conditions))
        self.set_zone("inlet", self.conditions.inlet.temperature_c)

    @_locked
    def apply_detector(self) -> None:
        detector = self.conditions.detector
        self.set_zone("detector", detector.temperature_c)
        self.set_supply("makeup", detector.makeup_ml_min or 0)
        if detector.kind == "fid":
            self.set_supply("hydrogen", detector.hydrogen_ml_min or _FLAME_ML_MIN["hydrogen"])
            self.set_supply("air", detector.air_ml_min or _FLAME_ML_MIN["air"])

    @_locked
    def start_program(self, start_s: float | None = None) -> None:
        """Run the oven and pressure programs of the conditions, from `start_s` or from now."""
        start_s = self._order(start_s)
        oven = self.conditions.oven
        corner_s, corner_c = oven.corners()
        self._oven.follow(start_s, corner_s, corner_c)
        time_s = np.union1d(corner_s, time_grid(corner_s, corner_c)[::_PRESSURE_GRID_STRIDE])
        time_s = np.union1d(time_s, self.conditions.carrier.corners()[0])
        inlet_kpa = flow.inlet_pressure_kpa(self.conditions, oven.temperature_c(time_s), time_s)
        if np.ptp(inlet_kpa):
            self._pressure.follow(start_s, time_s.tolist(), inlet_kpa.tolist())

    @_locked
    def set_oven(self, target_c: float, rate_c_min: float | None = None) -> None:
        """Without a rate, as fast as the oven can. `ROOM_C` stands for a heater that is off."""
        self._oven.move(self._order(), target_c, rate_c_min and rate_c_min / 60)

    @_locked
    def run_oven(self, after_s: Sequence[float], temperatures_c: Sequence[float]) -> None:
        """Follow straight lines through these corners, timed from now, and hold the last."""
        self._oven.follow(self._order(), after_s, temperatures_c)

    @_locked
    def set_pressure(self, gauge_kpa: float) -> None:
        self._pressure.move(self._order(), gauge_kpa)

    @_locked
    def set_zone(self, zone: Zone, target_c: float) -> None:
        now_s = self.clock.now_s()
        self._zones[zone].forget_before(now_s)
        self._zones[zone].move(now_s, target_c)

    @_locked
    def set_supply(self, supply: Supply, ml_min: float) -> None:
        """The flame lights by itself when it has hydrogen and air. `split` is the flow out of the split vent."""
        if supply == "hydrogen" and not ml_min:
            self._flame_out_s = math.inf
        if supply != "split":
            self._ahead.clear()
        self._supplies[supply] = ml_min

    @_locked
    def oven_c(self) -> float:
        return self._oven.value(self.clock.now_s() - self._lag_s())

    @_locked
    def inlet_kpa(self) -> float:
        now_s = self.clock.now_s()
        in_run = now_s <= self._injected_s + self.conditions.oven.duration_s
        return self._pressure.value(now_s) * (self._pressure_share() if in_run else 1)

    @_locked
    def zone_c(self, zone: Zone) -> float:
        return self._zones[zone].value(self.clock.now_s())

    def supply_ml_min(self, supply: Supply) -> float:
        return self._supplies[supply]

    @_locked
    def column_flow_ml_min(self) -> float:
        column, carrier = self.conditions.column, self.conditions.carrier
        return flow.column_flow_ml_min(column, carrier.gas, self.inlet_kpa(), self.oven_c(), carrier.outlet_kpa)

    @property
    def flame_lit(self) -> bool:
        return self._has_fuel() and self.clock.now_s() < self._flame_out_s

    @_locked
    def load(self, vial: str, volume_ul: float | None = None) -> None:
        """Fill the syringe. Raises `MissingVialError`."""
        self._visits += 1
        self._syringe = None
        if vial not in self.vials or "missing-vial" in self._active_faults():
            raise MissingVialError(f"autosampler: there is no vial at position {vial}")
        self._syringe = self.vials[vial], volume_ul or self.conditions.inlet.volume_ul

    @_locked
    def inject(self) -> float:
        """Inject what the syringe holds, which may be nothing, and give the clock's time. Starts no program."""
        now_s, faults = self.clock.now_s(), self._active_faults()
        vial, volume_ul = self._syringe or (Vial({}), self.conditions.inlet.volume_ul)
        self._syringe = None
        if "jammed-sampler" in faults:
            raise InjectionUncertainError("autosampler: the plunger jammed, and the sample may be on the column")
        drawn = {} if "failed-injection" in faults else vial.concentrations_mg_ml
        contents = dict(drawn)
        carry_over = _FAULTY_CARRY_OVER if "carry-over" in faults else self.imperfections.carry_over
        for name, mg_ml in self._residue.items():
            contents[name] = contents.get(name, 0) + carry_over * mg_ml
        solutes = self.library.solutes((name for name in contents if contents[name] > 0), self.conditions.column.phase)

        self._injection, self._noise_number = self._new_injection(self._as_injected(volume_ul), faults), self._visits
        self._injection.introduce([(solute, contents[solute.name]) for solute in solutes])
        self._injected_s, self._moved_until_s, self._residue = now_s, -math.inf, drawn
        self._ahead.clear()
        self._flame_out_s = math.inf
        if fault := faults.get("flame-out"):
            self._flame_out_s = now_s + (
                _FLAME_OUT_AT * self.conditions.oven.duration_s if fault.after_s is None else fault.after_s
            )
        for history in (self._oven, self._pressure):
            history.forget_before(now_s)
        return now_s

    @_locked
    def signal(self, clock_s: ArrayLike, kind: Kind | None = None) -> Array:
        """In pA (FID) or mV (TCD), at rising clock times. `kind` picks a second detector on the same column."""
        time_s = np.atleast_1d(np.asarray(clock_s, dtype=float)) - self._injected_s
        if not len(time_s) or time_s[-1] - time_s[0] > _AHEAD_S:
            return self.run_signal(time_s, kind)
        # An emulated meter asks for a point or two at a time, so a stretch is worked out ahead and read from.
        grid_s, signal = self._ahead.get(kind, (None, time_s))
        if grid_s is None or time_s[0] < grid_s[0] or time_s[-1] > grid_s[-1]:
            first, last = time_s[0] - _AHEAD_S / 2, time_s[-1] + _AHEAD_S
            grid_s = np.arange(math.floor(first * _AHEAD_HZ), math.ceil(last * _AHEAD_HZ)) / _AHEAD_HZ
            signal = self.run_signal(grid_s, kind)
            self._ahead[kind] = grid_s, signal
        return np.interp(time_s, grid_s, signal)

    @_locked
    def run_signal(self, time_s: Array, kind: Kind | None = None) -> Array:
        """As `signal`, with times from the last injection."""
        if not len(time_s):
            return np.empty(0)
        detector, injection = self._detector(kind), self._injection
        model = MODELS[detector.kind]
        self._move_bands(float(time_s[-1]))
        flow_ml_min = self._supplies["makeup"] + self._flow_ml_min(self._injected_s)
        level = injection.peaks_signal(time_s, detector) + model.background
        level += injection.bleed_signal(self._film_c(time_s), detector, flow_ml_min)
        level += injection.valve_signal(time_s, detector)
        if detector.kind == "fid":
            level *= self._has_fuel() & (time_s < self._flame_out_s - self._injected_s)
        key = (self._seed, self._noise_number, 1 + list(MODELS).index(detector.kind))
        kind_of_noise = MeasuredNoise if self.imperfections.measured_noise else NoiseSource
        noise = kind_of_noise(key, model, detector.rate_hz, time_constant_s(detector), injection.imperfections)
        level = model.saturate(level)
        return np.clip(level + noise.at(time_s, level), -model.full_scale, model.full_scale)

    @_locked
    def truth(self, kind: Kind | None = None) -> tuple[TruePeak, ...]:
        """The last injection's peaks, timed from it. For tests: no role and no emulator hands this on."""
        self._move_bands(self.clock.now_s() - self._injected_s)
        return self._injection.truth(self._detector(kind))

    def _detector(self, kind: Kind | None) -> DetectorConditions:
        changes = {"kind": kind or self.conditions.detector.kind, "makeup_ml_min": self._supplies["makeup"] or None}
        return self.conditions.detector.model_copy(update=changes)

    def _active_faults(self) -> dict[str, SimulatedFault]:
        return {fault.kind: fault for fault in self.faults if fault.injection in (None, self._visits)}

    def _new_injection(self, conditions: Conditions, faults: Mapping[str, SimulatedFault]) -> SimulatedInjection:
        return SimulatedInjection(
            conditions, self.imperfections, faults, np.random.default_rng((self._seed, self._visits))
        )

    def _as_injected(self, volume_ul: float) -> Conditions:
        inlet = self.conditions.inlet
        split_ratio = self._supplies["split"] / self._flow_ml_min(self.clock.now_s()) if inlet.mode == "split" else 0
        actual = {"volume_ul": volume_ul, "split_ratio": split_ratio, "temperature_c": self.zone_c("inlet")}
        return self.conditions.model_copy(update={"inlet": inlet.model_copy(update=actual)})

    def _flow_ml_min(self, at_s: float) -> float:
        inlet_kpa = max(self._pressure.value(at_s), run_profile.INLET_RANGE_KPA[0])
        column, carrier = self.conditions.column, self.conditions.carrier
        return flow.column_flow_ml_min(column, carrier.gas, inlet_kpa, self._oven.value(at_s), carrier.outlet_kpa)

    def _has_fuel(self) -> bool:
        return all(self._supplies[gas] >= usual / 3 for gas, usual in _FLAME_ML_MIN.items())

    def _lag_s(self) -> float:
        return _OVEN_LAG_S if "oven-lag" in self._injection.faults else 0

    def _pressure_share(self) -> float:
        return _LEAK_PRESSURE_SHARE if "leak" in self._injection.faults else 1

    def _film_c(self, time_s: Array) -> Array:
        """The oven's temperature, smoothed over the seconds before."""
        steps = np.arange(math.floor(time_s[0] / _BLEED_STEP_S), math.ceil(time_s[-1] / _BLEED_STEP_S) + 1)
        before = np.arange(steps[0] - len(_BLEED_WEIGHTS), steps[-1])
        oven_c = self._oven.at(self._injected_s - self._lag_s() + _BLEED_STEP_S * before)
        return np.interp(time_s, _BLEED_STEP_S * steps, np.convolve(oven_c, _BLEED_WEIGHTS, mode="valid"))

    def _order(self, at_s: float | None = None) -> float:
        """Note that the future has changed, and give the time from which."""
        at_s = self.clock.now_s() if at_s is None else at_s
        settled_s = at_s - self._injected_s + _LOOK_AHEAD_S
        if self._moved_until_s > settled_s + _LOOK_AHEAD_S:
            self._injection.withdraw_after(settled_s)
            self._moved_until_s = settled_s
        return at_s

    def _move_bands(self, until_s: float) -> None:
        """Solve the column for the oven and inlet as they have been, and as they are expected to go on."""
        if self._injection.finished or until_s <= self._moved_until_s:
            return
        now_s = self.clock.now_s()
        oven_s, oven_c = self._oven.forecast(now_s)
        pressure_s, pressure_kpa = self._pressure.forecast(now_s)
        oven_s, pressure_s = oven_s - self._injected_s + self._lag_s(), pressure_s - self._injected_s
        end_s = max(until_s, oven_s[-1]) + _FORECAST_S
        corners = np.unique(np.clip(np.concatenate(([0, end_s], oven_s, pressure_s)), 0, end_s))
        time_s = time_grid(corners, np.interp(corners, oven_s, oven_c))
        inlet_kpa = np.interp(time_s, pressure_s, pressure_kpa) * self._pressure_share()
        steered = self._oven.is_steered(now_s) or self._pressure.is_steered(now_s)
        self._moved_until_s = until_s + _LOOK_AHEAD_S if steered else end_s - _FORECAST_S / 2
        self._injection.advance(RunProfile(time_s, np.interp(time_s, oven_s, oven_c), inlet_kpa), self._moved_until_s)

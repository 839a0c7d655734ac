"""The rig's part of a sequence: set up, equilibrate, inject, record, cool, and rest."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta

from cds.acquisition.control import AbortedError, Control, StatusChannel
from cds.acquisition.run.ownership import ColumnLoaded
from cds.acquisition.spool.recorder import Recorder
from cds.acquisition.spool.run_file import SETPOINT, RunHeader, RunWriter
from cds.acquisition.status import ReadingStatus
from drivers import Device, DeviceTimeoutError, DriverError, MissingVialError, Rig, WallClock
from drivers.rig_operations import diagnose, do_all, make_safe
from drivers.roles import WholeGc
from drivers.safety import SafetyReport, read_hazards, shut_down
from methods.definition.conditions import Conditions

READINGS_EVERY_S = 1.0
_LONGEST_READY_POLL_S = 30.0
_ROOM_C = 20.0
_SLOWEST_OVEN_C_MIN = 3.0
_SLOWEST_ZONE_C_MIN = 5.0
_SETTLING_S = 600.0
_STORED_METHOD_READY_S = 1800.0


def ready_timeout_s(conditions: Conditions) -> float:
    """Time for a slow oven to cross the whole program, or a slow zone to heat up from the room, and then to settle."""
    temperatures = [*conditions.oven.corners()[1], _ROOM_C]
    oven_min = (max(temperatures) - min(temperatures)) / _SLOWEST_OVEN_C_MIN
    zone_min = (max(conditions.inlet.temperature_c, conditions.detector.temperature_c) - _ROOM_C) / _SLOWEST_ZONE_C_MIN
    return 60 * max(oven_min, zone_min) + _SETTLING_S + 60 * conditions.oven.equilibration_min


def connect_and_shut_down(rig: Rig) -> SafetyReport:
    """The caller closes the devices."""
    with suppress(Exception):  # what cannot be reached shows in the next step
        diagnose(rig)
    return shut_down(rig)


def close_rig(rig: Rig) -> None:
    for device in rig.devices:
        with suppress(DriverError, OSError):
            device.close()


class Cycle:
    """Every wait in here looks at the readings, which is how a flame-out shows, and at the abort flag."""

    def __init__(
        self,
        rig: Rig,
        conditions: Conditions | None,
        control: Control,
        channel: StatusChannel,
        on_tick: Callable[[], None],
    ) -> None:
        """There are no `conditions` for a GC that runs a method which it stores."""
        self._whole_gc = rig.autosampler if isinstance(rig.autosampler, WholeGc) else None
        self._rig, self._conditions, self._control, self._channel = rig, conditions, control, channel
        self._clock = rig.clock
        self._on_tick = on_tick
        self._column_loaded = ColumnLoaded(rig)
        self._connected = self._touched = self._prepared = False
        self._readings_due_s = -math.inf
        self._poll_s = _recording_poll_s(rig)
        self.run_s = conditions.oven.duration_s if conditions else 0.0
        self.equilibration_s = 60 * conditions.oven.equilibration_min if conditions else 0.0
        self.injected_s: float | None = None  # while a program runs
        rig.autosampler.while_waiting = self.keep_watch
        rig.autosampler.while_drawing = self._require_flames

    def check(self) -> None:
        self._channel.update(state="checking")
        self._connected = True
        if problems := diagnose(self._rig, self._conditions):
            raise DriverError("\n".join([f"the rig {self._rig.name} cannot run this method:", *problems]))
        if self._whole_gc:
            self.run_s = self._whole_gc.run_s

    def clear_column(self) -> None:
        """What an interrupted run left on the column would come out in the next sample's chromatogram."""
        if self._column_loaded and self._rig.oven.steered:
            self._channel.message(
                "The last run on this rig was cut short: running the program once to clear the column."
            )
            self._channel.update(state="clearing")
            self.equilibrate()
            steered = (self._rig.oven, self._rig.inlet)
            self._run_program(steered, self._clock.now_s(), None)
            do_all(device.stop for device in steered)
        self._column_loaded.clear()

    def equilibrate(self) -> None:
        """Returns once every device has been ready, without a break, for the method's equilibration time."""
        self._control.check()
        self._touched = True
        timeout_s, hold_s = _STORED_METHOD_READY_S + self.run_s, self.equilibration_s
        if self._conditions:
            timeout_s = ready_timeout_s(self._conditions)
            for device in self._rig.devices:
                device.prepare(self._conditions)
        self._prepared = True
        step_s = min(max(self._rig.poll_s, READINGS_EVERY_S), _LONGEST_READY_POLL_S)
        if not self._rig.oven.steered:  # that GC equilibrates by itself, and its start must not be missed
            hold_s, step_s = 0, self._rig.poll_s
        deadline_s, ready_since_s = self._clock.now_s() + timeout_s, None
        late: list[str] = []
        while True:
            self.watch()
            now_s = self._clock.now_s()
            if waiting := [device.name for device in self._rig.devices if not device.ready()]:
                ready_since_s, late = None, waiting
            elif ready_since_s is None:
                ready_since_s = now_s
            if ready_since_s is not None and now_s - ready_since_s >= hold_s:
                return
            if now_s > deadline_s and ready_since_s is None:
                shown = ", ".join(_describe(name, reading) for name, reading in self._channel.status.readings.items())
                raise DeviceTimeoutError(
                    f"{', '.join(late)}: not ready after {timeout_s / 60:.0f} min" + f" ({shown})" * bool(shown)
                )
            self._clock.sleep(step_s)

    def load(self, vial: str, sample: str, *, key: str) -> None:
        """`key` is the same at each attempt at one injection."""
        if self._whole_gc:
            self._whole_gc.announce(sample, key)
        self._rig.autosampler.load(vial, self._conditions.inlet.volume_ul if self._conditions else 0)
        self._control.check()
        self._require_flames()

    def inject_and_record(
        self, writer: RunWriter, uid: str, sample: str, needed_hz: float | None, metadata: Mapping[str, str]
    ) -> None:
        self._column_loaded.set()
        try:
            injected_s = self._rig.autosampler.inject()
        except (AbortedError, MissingVialError):
            self._column_loaded.clear()
            raise
        header = RunHeader(
            sample=sample,
            injected_at=self._clock.utc_now() - timedelta(seconds=self._clock.now_s() - injected_s),
            channels=tuple((detector.channel, detector.unit) for detector in self._rig.detectors),
            run_s=self.run_s,
            needed_hz=needed_hz,
            metadata=dict(metadata),
        )
        writer.write_header(header)
        self._channel.update(state="recording", run=uid, elapsed_s=0)
        rig = self._rig
        recorder = Recorder(rig.detectors, writer, self.run_s, live=self._whole_gc is None)
        self._readings_due_s = -math.inf
        try:
            self._run_program((*rig.detectors, rig.oven, rig.inlet, rig.autosampler), injected_s, recorder)
            recorder.finish()
        except BaseException:
            recorder.salvage()
            raise

    def cool(self) -> None:
        """Apart from `inject_and_record`, since a run is complete even if the oven fails after its last point."""
        self._column_loaded.clear()
        do_all(device.stop for device in (self._rig.oven, self._rig.inlet, self._rig.autosampler))

    def watch(self) -> dict[str, float] | None:
        """Take the readings if they are due, and give them by name."""
        self._control.check()
        self._on_tick()
        if not self._prepared or self._clock.now_s() < self._readings_due_s:
            return None
        self._readings_due_s = self._clock.now_s() + READINGS_EVERY_S - self._poll_s / 2
        readings = {name: reading for device in self._rig.devices for name, reading in device.readings().items()}
        known = {name: r for name, r in readings.items() if math.isfinite(r.actual)}
        self._channel.update(
            readings={n: ReadingStatus(actual=r.actual, setpoint=r.setpoint) for n, r in known.items()}
        )
        setpoints = {name + SETPOINT: r.setpoint for name, r in known.items() if r.setpoint is not None}
        return {name: reading.actual for name, reading in known.items()} | setpoints

    def keep_watch(self) -> None:
        """`watch`, for when no signal is read: a detector then looks at its flame only if asked for `ready`."""
        if self.watch() is not None:
            for detector in self._rig.detectors:
                detector.ready()

    def idle(self) -> None:
        """One turn of a wait for a person, which takes real time even on a clock that takes none."""
        self.keep_watch()
        self._clock.sleep(0.2)
        time.sleep(0.02)

    def standby(self) -> SafetyReport:
        if self._touched:
            do_all(device.standby for device in self._rig.devices)
            return self._read_hazards()
        return self.make_safe()

    def make_safe(self) -> SafetyReport:
        """A rig that this sequence has not touched is left as it is, unless its devices say that a crash left it on."""
        if self._touched:
            failures = tuple(make_safe(self._rig))
            return SafetyReport(self._read_hazards().hazards, failures)
        if (found := self._read_hazards()).needs_shut_down:
            return shut_down(self._rig) if self._connected else connect_and_shut_down(self._rig)
        return found

    def _read_hazards(self) -> SafetyReport:
        in_process = self._rig.simulated and not self._rig.ports
        return SafetyReport(()) if in_process else read_hazards(self._rig)

    def _require_flames(self) -> None:
        for detector in self._rig.detectors:
            detector.require_flame()

    def _run_program(self, devices: tuple[Device, ...], start_s: float, recorder: Recorder | None) -> None:
        for device in devices:
            device.start(start_s)
        self.injected_s = start_s
        try:
            while True:
                elapsed_s = self._clock.now_s() - start_s
                finished = recorder.poll(elapsed_s) if recorder else elapsed_s >= self.run_s
                if recorder is None:
                    self.keep_watch()
                elif readings := self.watch():
                    recorder.keep_readings(elapsed_s, readings)
                if finished:
                    break
                left_s = self.run_s - (self._clock.now_s() - start_s)
                # Never less than a millisecond: a stepped clock could stay a rounding error short of the end for ever.
                self._clock.sleep(min(self._poll_s, max(left_s, 1e-3) if elapsed_s < self.run_s else 0.1))
        finally:
            self.injected_s = None


def _recording_poll_s(rig: Rig) -> float:
    """A crash may cost one second of signal, and in real time a meter that sends blocks holds back half of that."""
    return min(rig.poll_s, 0.1 * rig.clock.speed) if isinstance(rig.clock, WallClock) else rig.poll_s


def _describe(name: str, reading: ReadingStatus) -> str:
    return f"{name} {reading.actual:.4g}" + ("" if reading.setpoint is None else f" of {reading.setpoint:.4g}")

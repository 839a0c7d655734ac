"""An oven whose program runs in a Eurotherm 2400's own programmer."""

from dataclasses import dataclass
from enum import IntEnum

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.controllers.eurotherm import ControllerSettings, Eurotherm2400, ProgramState, Word
from drivers.errors import DriverError
from drivers.rig_operations import refuse
from drivers.roles import Hazard, Oven, Reading
from drivers.settings import DriverSettings
from drivers.timing.polling import Every
from methods.definition.conditions import Conditions, OvenProgram


class _Kind(IntEnum):
    END = 0
    RAMP = 1
    DWELL = 3


@dataclass(frozen=True)
class _Segment:
    kind: _Kind
    duration_s: float = 0
    target_c: float = 0
    rate_c_min: float = 0


_STATE_NAMES = {1: "reset", 4: "on hold", 8: "held back", 16: "complete"}
_RATE_READBACK = 0.002  # relative
_END_SLACK_S, _END_SLACK_SHARE = 3, 0.002  # the controller's clock is not the host's


class EurothermOvenSettings(ControllerSettings, DriverSettings):
    program: int = Field(1, ge=1, le=20, description="the stored program that is overwritten")

    def build(self, bench: Bench) -> Oven:
        return EurothermOven(self, bench)


def _segments(program: OvenProgram) -> list[_Segment]:
    """None for an isothermal run, which so needs no programmer."""
    if not program.ramps:
        return []
    segments = [_Segment(_Kind.DWELL, 60 * program.initial_hold_min)]
    for ramp in program.ramps:
        segments.append(_Segment(_Kind.RAMP, target_c=ramp.final_c, rate_c_min=ramp.rate_c_min))
        segments.append(_Segment(_Kind.DWELL, 60 * ramp.hold_min))
    return [*(each for each in segments if each.kind == _Kind.RAMP or each.duration_s), _Segment(_Kind.END)]


class EurothermOven(Oven):
    """The sources disagree on the end segment's codes, so the host times the run, and then resets the program."""

    def __init__(self, settings: EurothermOvenSettings, bench: Bench) -> None:
        self._controller = Eurotherm2400("oven", settings, bench)
        self._slot = settings.program
        self._bench = bench
        self._checks = Every(bench.clock)
        self._program: OvenProgram | None = None
        self._started_s: float | None = None
        self.name = self._controller.name

    def connect(self) -> None:
        self._controller.connect()

    def problems(self, conditions: Conditions) -> list[str]:
        problems = self._bench.limits.oven_problems(conditions)
        problems += self._controller.range_problems(*conditions.oven.corners()[1])
        if needed := len(_segments(conditions.oven)):
            if (fitted := self._controller.integer(Word.PROGRAMS_FITTED)) < self._slot:
                problems.append(f"{self.name}: a ramp needs stored program {self._slot}, but it has {fitted}")
            elif (room := self._controller.integer(Word.SEGMENTS)) < needed:
                problems.append(f"{self.name}: the oven program needs {needed} segments, but it has {room}")
        return problems

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self.stop()
        self._controller.hold(conditions.oven.initial_c)
        if segments := _segments(conditions.oven):
            self._upload(segments)
        self._program = conditions.oven

    def ready(self) -> bool:
        return self._controller.settled()

    def start(self, injected_s: float) -> None:
        self._started_s = injected_s
        self._checks.reset()
        if self._program and self._program.ramps:
            self._controller.set_integer(Word.PROGRAM_STATE, ProgramState.RUN, "the program state")

    def readings(self) -> dict[str, Reading]:
        reading = self._controller.reading()
        if self._started_s is None or self._program is None:
            return {"oven_c": reading}
        elapsed_s = self._bench.clock.now_s() - self._started_s
        if self._checks.due():
            self._controller.check_status()
            self._controller.check_setpoint()
            self._check_running(self._program, elapsed_s)
        return {"oven_c": Reading(reading.actual, float(self._program.temperature_c(elapsed_s)))}

    def stop(self) -> None:
        self._started_s = None
        self._controller.reset_program()

    def make_safe(self) -> None:
        self._started_s = None
        self._controller.cool()

    def hazards(self) -> list[Hazard]:
        return [self._controller.hazard()]

    def close(self) -> None:
        self._controller.close()

    def _check_running(self, program: OvenProgram, elapsed_s: float) -> None:
        if program.ramps and elapsed_s < (1 - _END_SLACK_SHARE) * program.duration_s - _END_SLACK_S:
            state = self._controller.integer(Word.PROGRAM_STATE)
            if state != ProgramState.RUN:
                raise DriverError(
                    f"{self.name}: its program is {_STATE_NAMES.get(state, state)} {elapsed_s:.0f} s into the run. "
                    "Was a key pressed, or the power lost?"
                )

    def _upload(self, segments: list[_Segment]) -> None:
        controller, header = self._controller, 8192 + 136 * self._slot
        controller.set_integer(Word.PROGRAM, self._slot, "the program number")
        controller.set_integer(header, 0, "holdback")  # which would stretch the run
        controller.set_integer(header + 2, 1, "the ramps' time base")  # minutes
        controller.set_integer(header + 4, 1, "the number of cycles")
        for number, segment in enumerate(segments, 1):
            word, what = header + 8 * number, f"segment {number}"
            controller.set_integer(word, segment.kind, f"the kind of {what}")  # first: it gives the rest their meaning
            if segment.kind == _Kind.DWELL:
                controller.set_duration(word + 2, segment.duration_s, f"the hold of {what}")
            elif segment.kind == _Kind.RAMP:
                rate = segment.rate_c_min
                controller.set_number(word + 1, segment.target_c, f"the target of {what}")
                controller.set_number(word + 2, rate, f"the rate of {what}", _RATE_READBACK * rate)

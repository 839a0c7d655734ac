"""Lighting an FID's flame, and shutting its hydrogen off when there is none."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from drivers.devices.controllers.alicat import FlowController
from drivers.errors import DriverError, FlameOutError
from drivers.roles import Points
from drivers.timing.clock import Clock

_UNLIT_S, _UNLIT_READINGS = 5, 5  # the unlit level is the median of at least so long and so many
_NOISE_FACTOR = 6  # standard deviations: noise alone does not rise so far
_SD_PER_MAD = 1.4826  # of a normal distribution
_STEADY_S = 2  # an igniter's spark or glow does not last this long
_DARK_S = 3  # a solvent can put the signal down for a moment, but not for this long
_LAST_LOOKS = 3  # just before an injection, so that one bad reading does not stop a sequence


@dataclass(frozen=True)
class FlameLimits:
    """In the detector's unit."""

    unit: str
    rise: float  # above the unlit level, which can be measured only where the host controls the hydrogen
    floor: float | None
    ignition_s: float


class FlameGuard:
    """A leakage current or a meter's offset can be as large as a flame's signal. So the signal is first measured with
    the hydrogen shut, and only a step up from that level counts as a flame."""

    def __init__(
        self,
        name: str,
        limits: FlameLimits,
        hydrogen: FlowController | None,
        level: Callable[[], float | None],
        clock: Clock,
    ) -> None:
        self._name, self._limits, self._hydrogen, self._level, self._clock = name, limits, hydrogen, level, clock
        self._hydrogen_ml_min = 0.0
        self.reset()

    def reset(self) -> None:
        """The hydrogen has been shut."""
        self._lit = False
        self._threshold = self._limits.floor
        self._rise = self._limits.rise
        self._unlit: list[tuple[float, float]] = []  # time and signal
        self._opened_s: float | None = None
        self._looked_s = 0.0
        self._bright_since_s: float | None = None
        self._dark_since_s: float | None = None

    @property
    def waits_for_hydrogen(self) -> bool:
        return self._hydrogen is not None and self._opened_s is None

    def prepare(self, hydrogen_ml_min: float) -> None:
        """A flame that this guard has not lit, as after a crash, is put out, so that the unlit level can be read."""
        self._hydrogen_ml_min, self._dark_since_s = hydrogen_ml_min, None
        if self._hydrogen and self.waits_for_hydrogen:
            self._hydrogen.shut()
        elif self._hydrogen:
            self._hydrogen.hold(hydrogen_ml_min)

    def open_hydrogen_when_measured(self, *, supplies_ready: bool) -> None:
        """Call it repeatedly. `supplies_ready` means that the block is hot and that air flows."""
        assert self._hydrogen is not None
        if not supplies_ready:
            self._unlit.clear()
        elif (level := self._level()) is not None:
            self._unlit.append((self._clock.now_s(), level))
        if len(self._unlit) < _UNLIT_READINGS or self._unlit[-1][0] - self._unlit[0][0] < _UNLIT_S:
            return
        levels = [level for _, level in self._unlit]
        noise = _SD_PER_MAD * median(abs(level - median(levels)) for level in levels)
        self._rise = max(self._limits.rise, _NOISE_FACTOR * noise)
        self._set_threshold()
        self._opened_s = self._looked_s = self._clock.now_s()
        self._hydrogen.hold(self._hydrogen_ml_min)

    def burns(self) -> bool:
        """Outside a run. Raises once the flame is late or out. True if there is no way to watch it."""
        if self._threshold is None:
            return True
        level, now_s = self._level(), self._clock.now_s()
        if not self._lit:
            self._await_ignition(level, now_s)
        elif self._dark_for_s(level, now_s) > _DARK_S:
            raise self._shut_off("the flame went out between runs")
        return self._lit and self._is_bright(level)

    def require_flame(self) -> None:
        """Leaves the hydrogen to `make_safe`, since the sampler must be stopped first."""
        if self._threshold is None and self._hydrogen is None:
            return
        if not (self._lit and any(self._is_bright(self._level()) for _ in range(_LAST_LOOKS))):
            raise FlameOutError(f"{self._name}: the flame went out just before the injection")

    def restart_dark_timer(self) -> None:
        """A run counts time from its injection, and the rest of the sequence on the rig's clock."""
        self._dark_since_s = None

    def flame_out_in(self, points: Points) -> FlameOutError | None:
        """In a run. Shuts the hydrogen off at once, and leaves raising to the caller."""
        if self._threshold is not None:
            for time_s, value in zip(points.time_s.tolist(), points.signal.tolist(), strict=True):
                if (dark_s := self._dark_for_s(value, time_s)) > _DARK_S:
                    return self._shut_off(f"the flame went out {time_s - dark_s:.0f} s into the run")
        return None

    def _await_ignition(self, level: float | None, now_s: float) -> None:
        if self._opened_s is None:  # someone else opens the hydrogen
            self._opened_s = self._looked_s = now_s
        next_look_s, self._looked_s = now_s + (now_s - self._looked_s), now_s
        if self._is_bright(level):
            self._bright_since_s = now_s if self._bright_since_s is None else self._bright_since_s
            self._lit = now_s - self._bright_since_s >= _STEADY_S
            return
        self._bright_since_s = None
        if next_look_s - self._opened_s > self._limits.ignition_s:
            raise self._shut_off(f"no flame after {self._limits.ignition_s:g} s")
        if self._hydrogen and level is not None:  # leakage creeps up as the detector warms through; a flame is a step
            self._unlit = [*(each for each in self._unlit if each[0] >= now_s - _UNLIT_S), (now_s, level)]
            self._set_threshold()

    def _set_threshold(self) -> None:
        threshold = median(level for _, level in self._unlit) + self._rise
        self._threshold = threshold if self._limits.floor is None else max(threshold, self._limits.floor)

    def _is_bright(self, level: float | None) -> bool:
        return level is not None and self._threshold is not None and level > self._threshold

    def _dark_for_s(self, level: float | None, time_s: float) -> float:
        if self._is_bright(level):
            self._dark_since_s = None
        elif self._dark_since_s is None:
            self._dark_since_s = time_s
        return 0 if self._dark_since_s is None else time_s - self._dark_since_s

    def _shut_off(self, cause: str) -> FlameOutError:
        unit, levels = self._limits.unit, []
        if self._threshold is not None:
            levels.append(f"signal below {self._threshold:.4g} {unit}")
        if self._unlit:
            levels.append(f"unlit it is {median(level for _, level in self._unlit):.3g} {unit}")
        self.reset()
        action = "Shut the hydrogen off"
        if self._hydrogen:
            try:
                self._hydrogen.shut()
                action = "The hydrogen has been shut off"
            except DriverError as error:
                action = f"SHUT THE HYDROGEN OFF BY HAND: {error}"
        return FlameOutError(f"{self._name}: {cause} ({'; '.join(levels) or 'it was never lit'}). {action}")

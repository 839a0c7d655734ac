"""Work that must go on while the runner does something else, such as reading a meter."""

import threading
from collections.abc import Callable

from drivers.timing.clock import Clock, InstantClock

Step = Callable[[], float | None]  # gives the clock time at which it is due again, or None when it has finished

_LONGEST_NAP_S = 0.1


class SteppedClock(InstantClock):
    """Moves only when it is slept on, and runs the steps that fall due on the way, each at its exact time."""

    def __init__(self) -> None:
        super().__init__()
        self.due_s: dict[Step, float] = {}

    def sleep(self, seconds: float) -> None:
        until_s = self._now_s + max(seconds, 0)
        while self.due_s:
            step = min(self.due_s, key=self.due_s.__getitem__)
            if self.due_s[step] > until_s:
                break
            self._move_to(max(self.due_s[step], self._now_s))
            if (again_s := step()) is None:
                del self.due_s[step]
            else:
                self.due_s[step] = again_s
        self._move_to(until_s)

    def _move_to(self, time_s: float) -> None:
        self._now_s = time_s


class Poller:
    """Repeats a step: in a thread of its own when time flows, and within `sleep` when time is stepped."""

    def __init__(self, clock: Clock, step: Step) -> None:
        self._clock = clock
        self._step = step
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()

    def start(self) -> None:
        self.stop()
        if isinstance(self._clock, SteppedClock):
            self._clock.due_s[self._step] = self._clock.now_s()
        else:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._repeat, name="poller", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Waits for the step under way, whose own timeouts bound it."""
        if isinstance(self._clock, SteppedClock):
            self._clock.due_s.pop(self._step, None)
        elif self._thread is not None:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _repeat(self) -> None:
        while not self._stopping.is_set() and (due_s := self._step()) is not None:
            while not self._stopping.is_set() and (left_s := due_s - self._clock.now_s()) > 0:
                self._clock.sleep(min(left_s, _LONGEST_NAP_S))


class Every:
    """Paces the checks that need not be made at each reading."""

    def __init__(self, clock: Clock, interval_s: float = 5) -> None:
        self._clock = clock
        self._interval_s = interval_s
        self._due_s = float("-inf")

    def due(self) -> bool:
        if self._clock.now_s() < self._due_s:
            return False
        self._due_s = self._clock.now_s() + self._interval_s
        return True

    def reset(self) -> None:
        self._due_s = float("-inf")

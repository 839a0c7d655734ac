"""What turns a detector's current or voltage into numbers."""

from abc import ABC, abstractmethod
from collections import deque

from drivers.errors import DriverError
from drivers.timing.clock import Clock
from drivers.timing.polling import Poller
from drivers.transport.connection import Link, text_question

Sampled = list[tuple[float, float]]  # time on the rig's clock, and amperes or volts

KEPT_S = 10  # of a digitiser's signal from before the start is seen
IDENTITY_REPLY = r"[A-Za-z][^,\r\n]*(?:,[^,\r\n]*){3}"

_ERROR_REPLY = r'([+-]?\d{1,3}) *, *("?[A-Za-z][ -~]*)'
_LONGEST_ERROR_QUEUE = 25
_SETTING_TAKES_S = 2
_LEAST_STEP_S = 1e-6


class Meter(ABC):
    name: str

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def configure(self, rate_hz: float) -> None:
        """Aim for this rate. The rate that is reached shows in the times of the points."""

    @abstractmethod
    def level(self) -> float | None:
        """The present value, outside a run; None if there is none yet."""

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def take(self) -> Sampled:
        """What came since the last call. A fault is raised only once all points from before it have been taken."""

    def take_losses(self) -> list[float]:
        """The times of the points that are known to have been lost since the last call."""
        return []

    @abstractmethod
    def end(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class Backlog:
    """Hands points, and then a fault, from the thread that polls to the one that records."""

    def __init__(self) -> None:
        self.points: deque[tuple[float, float]] = deque()
        self.losses: deque[float] = deque(maxlen=1000)
        self.fault: Exception | None = None

    def take(self) -> Sampled:
        fault = self.fault
        taken = [self.points.popleft() for _ in range(len(self.points))]
        if fault and not taken:
            raise fault
        return taken


class ScpiMeter(Meter):
    """A meter that must be asked for each reading, or block of readings."""

    def __init__(self, link: Link, clock: Clock, ending: str) -> None:
        self._link = link
        self._clock = clock
        self._ending = ending
        self._poller = Poller(clock, self._poll)
        self.backlog = Backlog()
        self._interval_s = 0.0
        self._due_s = self._last_s = 0.0
        self._configured_hz: float | None = None
        self.name = link.name

    def configure(self, rate_hz: float) -> None:
        self.end()
        if rate_hz != self._configured_hz:
            self._configured_hz = None
            for _ in range(_LONGEST_ERROR_QUEUE):
                if self._next_error() is None:
                    break
            self._interval_s = self._set_up(rate_hz)
            self._configured_hz = rate_hz

    def level(self) -> float | None:
        sampled = self._measure()
        return sampled[-1][1] if sampled else None

    def begin(self) -> None:
        self.backlog = Backlog()
        self._due_s, self._last_s = self._clock.now_s(), float("-inf")
        self._poller.start()

    def take(self) -> Sampled:
        return self.backlog.take()

    def end(self) -> None:
        self._poller.stop()
        if self.backlog.fault:  # it may have lost its power, and its settings with it
            self._configured_hz = None

    def close(self) -> None:
        self.end()
        self._configured_hz = None
        self._link.close()

    @abstractmethod
    def _set_up(self, rate_hz: float) -> float:
        """Send the settings, and give the seconds from one request to the next."""

    @abstractmethod
    def _measure(self) -> Sampled: ...

    def _set(self, *commands: str) -> None:
        """Only queries are answered, so each setting is followed by one for the meter's complaints."""
        for command in commands:
            if complaint := self._next_error(after=command + self._ending):
                raise DriverError(f"{self.name}: it refused {command}: {complaint}")

    def _next_error(self, after: str = "") -> str | None:
        question = text_question(f"{after}SYST:ERR?{self._ending}", _ERROR_REPLY)
        reply = self._link.ask(question, takes_s=_SETTING_TAKES_S)
        return reply[0].strip() if int(reply[1]) else None

    def _poll(self) -> float | None:
        try:
            for point in self._measure():
                if point[0] > self._last_s + _LEAST_STEP_S:
                    self.backlog.points.append(point)
                    self._last_s = point[0]
        except Exception as error:  # raised again in the thread that takes the points
            self.backlog.fault = error
            return None
        self._due_s = max(self._due_s + self._interval_s, self._clock.now_s())
        return self._due_s

"""Time as acquisition sees it: real, sped up, or stepped."""

import time
from datetime import UTC, datetime, timedelta
from typing import Protocol


class Clock(Protocol):
    """The source of time for a rig. A driver waits with it, so that tests can run faster than real time."""

    def now_s(self) -> float:
        """Monotonic seconds."""

    def sleep(self, seconds: float) -> None:
        """Wait for this many seconds of the clock's own time."""

    def utc_now(self) -> datetime:
        """The date and time, in UTC."""


class WallClock:
    """Real time, or `speed` times as fast."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin_s = time.perf_counter()
        self._origin = datetime.now(UTC)

    def now_s(self) -> float:
        return (time.perf_counter() - self._origin_s) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0) / self.speed)

    def utc_now(self) -> datetime:
        return datetime.now(UTC) if self.speed == 1 else self._origin + timedelta(seconds=self.now_s())


class InstantClock:
    """Moves only when it is slept on, and then at once."""

    def __init__(self, start: datetime | None = None) -> None:
        self._now_s = 0.0
        self._origin = start or datetime.now(UTC)

    def now_s(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0)

    def utc_now(self) -> datetime:
        return self._origin + timedelta(seconds=self._now_s)

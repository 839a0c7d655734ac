"""The times of a digitiser's samples, which are counted on its clock and not on the host's."""

from collections import deque

DRIFT_SHARE = 0.002  # how far the two clocks may differ
LATENCY_S = 1.0  # how long a sample may take to reach the host
_WINDOW_S = 10


class SampleClock:
    """Sample k is stamped `began_s + (k + 0.5) / rate_hz`, which drifts away from the host's time through a night.

    The lag is the host's time less the time of the newest sample. Transport only ever adds to it, so its least value
    over the last seconds is the drift. That is added to the stamps as one offset for a whole run, which keeps the
    points evenly spaced and time zero right.
    """

    def __init__(self, began_s: float, rate_hz: float, packet_s: float) -> None:
        """`packet_s` is how long the digitiser may hold a sample back."""
        self._began_s, self._rate_hz, self._packet_s = began_s, rate_hz, packet_s
        self._lags: deque[tuple[float, float]] = deque()  # with the host's time of each
        self.drift_s = 0.0
        self.count = 0

    def stamp(self) -> float:
        """The time of the next sample, which this counts."""
        self.count += 1
        return self._began_s + (self.count - 0.5) / self._rate_hz

    def observe(self, now_s: float, waiting: int = 0) -> None:
        """At `now_s`, the digitiser had made the samples that were counted, and `waiting` more."""
        self._lags.append((now_s, self._lag_s(now_s, waiting)))
        while self._lags[0][0] < now_s - _WINDOW_S - self._packet_s:
            self._lags.popleft()
        most_s = DRIFT_SHARE * (now_s - self._began_s)
        self.drift_s = min(max(min(lag_s for _, lag_s in self._lags), -most_s), most_s)

    def is_behind(self, now_s: float, waiting: int = 0) -> bool:
        return self._lag_s(now_s, waiting) - self.drift_s > LATENCY_S + self._packet_s

    def is_ahead(self, now_s: float, waiting: int = 0) -> bool:
        return self.drift_s - self._lag_s(now_s, waiting) > LATENCY_S + self._packet_s

    def mismatch(self, now_s: float, waiting: int = 0) -> str:
        return (
            f"{self.count + waiting} samples came in {now_s - self._began_s:.1f} s, which is not {self._rate_hz:g} a "
            "second, so their times cannot be trusted"
        )

    def _lag_s(self, now_s: float, waiting: int) -> float:
        return now_s - self._began_s - (self.count + waiting) / self._rate_hz

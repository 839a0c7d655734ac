"""A temperature or pressure in time: where it has been, and where it was told to go."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from simulator.column.run_profile import Array

_STEERING_GAP_S = 4.0
_TREND_S = 8.0
_FORECAST_S = 60.0


class SetpointHistory:
    """Straight lines between knots, and level outside them."""

    def __init__(self, now_s: float, value: float, rise_per_s: float, fall_per_s: float) -> None:
        self._times, self._values = [now_s], [value]
        self._rise_per_s, self._fall_per_s = rise_per_s, fall_per_s
        self._steered = False

    def at(self, time_s: Array) -> Array:
        """`time_s` must rise."""
        window = slice(max(bisect_left(self._times, time_s[0]) - 1, 0), bisect_right(self._times, time_s[-1]) + 1)
        return np.interp(time_s, self._times[window], self._values[window])

    def value(self, time_s: float) -> float:
        after = bisect_right(self._times, time_s)
        if after in (0, len(self._times)):
            return self._values[max(after - 1, 0)]
        (start_s, end_s), (start, end) = self._times[after - 1 : after + 1], self._values[after - 1 : after + 1]
        return start + (end - start) * (time_s - start_s) / (end_s - start_s)

    def move(self, now_s: float, target: float, rate_per_s: float | None = None) -> None:
        """Head for `target`, no faster than the hardware can."""
        change = target - self.value(now_s)
        fastest = self._rise_per_s if change > 0 else self._fall_per_s
        self.follow(now_s, [abs(change) / min(rate_per_s or fastest, fastest)], [target])
        self._steered = rate_per_s is None

    def follow(self, start_s: float, after_s: Sequence[float], values: Sequence[float]) -> None:
        """Replace all that lies past `start_s`."""
        present, keep = self.value(start_s), bisect_left(self._times, start_s)
        self._times[keep:] = [start_s, *(start_s + max(delay, 1e-6) for delay in after_s)]
        self._values[keep:] = [present, *values]
        self._steered = False

    def forget_before(self, time_s: float) -> None:
        value, old = self.value(time_s), bisect_right(self._times, time_s)
        self._times[:old], self._values[:old] = [time_s], [value]

    def is_steered(self, now_s: float) -> bool:
        """Whether a bare setpoint came a moment ago, so that the next may well follow."""
        return self._steered and abs(self._times[-1] - now_s) < _STEERING_GAP_S

    def forecast(self, now_s: float) -> tuple[Array, Array]:
        """The knots. A host that sends a setpoint every moment is taken to go on as it has been going."""
        times, values = self._times, self._values
        if self.is_steered(now_s):
            slope = (values[-1] - self.value(times[-1] - _TREND_S)) / _TREND_S
            times, values = [*times, times[-1] + _FORECAST_S], [*values, values[-1] + slope * _FORECAST_S]
        return np.array(times), np.array(values)

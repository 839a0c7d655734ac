"""Moving one run's points and readings onto the disk."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cds.acquisition.spool.run_file import RunWriter
from drivers import Detector, DeviceTimeoutError

SILENCE_S = 10.0  # a detector that sends nothing for so long is taken for lost
_LAST_POINTS_S = 2.0  # how long points may lag behind the clock


class Recorder:
    def __init__(self, detectors: Sequence[Detector], writer: RunWriter, run_s: float) -> None:
        self._detectors, self._writer, self._run_s = detectors, writer, run_s
        self._silence_s = min(SILENCE_S, run_s / 2)
        self._heard_s = [0.0] * len(detectors)  # when each last sent something
        self._reached_s = [-math.inf] * len(detectors)  # the time of its last point
        self._previous_s = 0.0

    def poll(self, elapsed_s: float) -> bool:
        """Whether every detector has reached the end of the run, or has had its time to."""
        for channel, detector in enumerate(self._detectors):
            if self._fetch(channel):
                self._heard_s[channel] = elapsed_s
            # Counted up to the poll before, so that a host that has itself stalled gives the detector another turn.
            elif self._previous_s - self._heard_s[channel] > self._silence_s:
                raise DeviceTimeoutError(f"{detector.name}: no signal for {elapsed_s - self._heard_s[channel]:.0f} s")
        self._previous_s = elapsed_s
        if elapsed_s >= self._run_s + _LAST_POINTS_S:
            return min(self._reached_s) > -math.inf
        return min(self._reached_s) >= self._run_s

    def keep_readings(self, elapsed_s: float, readings: Mapping[str, float]) -> None:
        self._writer.write_readings(elapsed_s, readings)

    def finish(self) -> None:
        """A detector hands over its points before it raises, so it is asked once more whether they were good."""
        for channel, detector in enumerate(self._detectors):
            self._fetch(channel)
            detector.stop()

    def salvage(self) -> None:
        """After a fault, whatever the detectors still hold."""
        for channel in range(len(self._detectors)):
            with suppress(Exception):
                self._fetch(channel)

    def _fetch(self, channel: int) -> bool:
        points = self._detectors[channel].read()
        if len(points.time_s):
            self._writer.write_points(channel, points)
            self._reached_s[channel] = float(points.time_s[-1])
        return len(points.time_s) > 0

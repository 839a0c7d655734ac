"""Moving one run's points and readings onto the disk."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cds.acquisition.spool.run_file import RunWriter
from drivers import Detector, DeviceTimeoutError

SILENCE_S = 10.0  # a detector that sends nothing for so long is taken for lost
_OVERTIME_S, _OVERTIME_SHARE = 30.0, 0.01  # how far a detector that still sends points may lag behind the clock


class Recorder:
    def __init__(self, detectors: Sequence[Detector], writer: RunWriter, run_s: float, *, live: bool = True) -> None:
        """Detectors that are not `live` hand over their whole trace at once, and keep their own deadline."""
        self._live = live
        self._detectors, self._writer, self._run_s = detectors, writer, run_s
        self._silence_s = min(SILENCE_S, run_s / 2)
        self._heard_s = [0.0] * len(detectors)  # when each last sent something
        self._reached_s = [-math.inf] * len(detectors)  # the time of its last point
        self._previous_s = 0.0

    def poll(self, elapsed_s: float) -> bool:
        """Whether the run is over. Its end is judged by each detector's own times, since its clock may be slow."""
        finished = [self._poll_one(channel, elapsed_s) for channel in range(len(self._detectors))]
        self._previous_s = elapsed_s
        return all(finished)

    def _poll_one(self, channel: int, elapsed_s: float) -> bool:
        detector = self._detectors[channel]
        if self._fetch(channel):
            self._heard_s[channel] = elapsed_s
        has_points = self._reached_s[channel] > -math.inf
        if not self._live:
            return has_points
        # Counted up to the poll before, so that a host that has itself stalled gives the detector another turn.
        if self._previous_s - self._heard_s[channel] > self._silence_s:
            if has_points and self._heard_s[channel] + self._silence_s >= self._run_s:
                return True  # what is missing at the end is flagged as a gap
            raise DeviceTimeoutError(f"{detector.name}: no signal for {elapsed_s - self._heard_s[channel]:.0f} s")
        overdue = has_points and elapsed_s > self._run_s * (1 + _OVERTIME_SHARE) + _OVERTIME_S
        return elapsed_s >= self._run_s and (overdue or self._reached_s[channel] >= self._run_s)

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
        if points.flags or points.metadata:
            self._writer.write_notes(channel, points.flags, points.metadata)
        if len(points.time_s):
            self._writer.write_points(channel, points)
            self._reached_s[channel] = float(points.time_s[-1])
        return len(points.time_s) > 0

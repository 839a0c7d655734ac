"""Which setting or event is in force at a time."""

from typing import Literal

from integration.settings import BaselineNow, RangeEvent, Settings, SwitchEvent, ValueEvent


class Timeline:
    """Of two events of one kind that overlap, the later in the list wins."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._events = settings.events[::-1]
        self.baseline_times_s = sorted({event.at_s for event in self._events if isinstance(event, BaselineNow)})
        stated = settings.tail_skim_height_ratio or settings.front_skim_height_ratio or settings.skim_valley_ratio
        self.leaves_skims_alone = not (stated or self._events or self.separation(0))

    def value(self, kind: Literal["peak_width_s", "threshold", "min_area", "min_height"], time_s: float) -> float:
        for event in self._events:
            if isinstance(event, ValueEvent) and event.kind == kind and event.covers(time_s):
                return event.value
        return getattr(self.settings, kind) or 0.0

    def enabled(self, kind: Literal["negative_peaks", "shoulders"], time_s: float) -> bool:
        for event in self._events:
            if isinstance(event, SwitchEvent) and event.kind == kind and event.covers(time_s):
                return event.enabled
        return bool(getattr(self.settings, kind))

    def latest(self, kinds: tuple[str, ...], time_s: float) -> str | None:
        """Which of these rival events is in force."""
        for event in self._events:
            if isinstance(event, RangeEvent) and event.kind in kinds and event.covers(time_s):
                return event.kind
        return None

    def separation(self, time_s: float) -> str | None:
        """How fused peaks must be separated here: "drop", "skim" or "valleys". None leaves it to the integrator."""
        if event := self.latest(("drop", "skim", "valleys"), time_s):
            return event
        return "valleys" if self.settings.baseline == "valleys" else "drop" if self.settings.skim == "none" else None

    def spans(self, kind: str) -> list[tuple[float, float]]:
        return [event.span_s for event in self.settings.events if isinstance(event, RangeEvent) and event.kind == kind]

    @property
    def lowest_threshold(self) -> float:
        timed = [event.value for event in self._events if isinstance(event, ValueEvent) and event.kind == "threshold"]
        return min([self.settings.threshold, *timed])

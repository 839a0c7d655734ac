"""A first method, from the peaks of recorded runs and the names that the files or the user give them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from cds.errors import InputError
from cds.processing.channels import files_by_run, named_trace
from cds.processing.runs.measuring import detector_of
from cds.trace import Trace, VendorPeak
from integration import Peak, integrate
from methods import MethodError, parse_method
from methods.definition.channels import match_channel
from methods.files.drafting import DraftChannel, draft_method
from methods.files.named_times import NamedTime, find_peak, peak_at
from methods.identification.naming import is_clear
from methods.names import plain_name

_NO_NAME = re.compile(r"[\W\d_]*|(unknown|unidentified|unnamed|unbekannt|peak|n\W?a|none|null)[\W\d_]*", re.IGNORECASE)
_NUMBERED_SHARE = 0.005  # of the area beside the largest peak, which may be solvent: smaller peaks stay unknown
_MOST_NUMBERED = 30
_SAME_APEX_WIDTHS = 0.75
_SAME_SIZE = 10.0  # a skim and a drop line can differ severalfold, but two integrators by no more


@dataclass(frozen=True)
class FirstMethod:
    text: str
    notes: list[str]


@dataclass(eq=False)
class _Signal:
    """One channel, through all the runs."""

    traces: list[Trace]
    peaks: list[Sequence[Peak]]
    named: dict[str, list[Peak]] = field(default_factory=dict)  # a component's peak in each run that shows it

    @property
    def name(self) -> str:
        return self.traces[0].channel

    @property
    def clear_peaks(self) -> list[Peak]:
        """Those far above the noise, in the run that has most of them."""
        by_run = [[peak for peak in peaks if peak.area > 0 and is_clear(peak)] for peaks in self.peaks]
        return max(by_run, key=len)

    def give(self, name: str, peaks: list[Peak]) -> None:
        """In place of whatever name these peaks had, and of whatever peaks had this name."""
        kept = {n: own for n, own in self.named.items() if plain_name(n) != plain_name(name) and not {*own} & {*peaks}}
        self.named = kept | {name: peaks} if peaks else kept


def new_method(
    runs: Sequence[Sequence[Trace]],
    *,
    id: str,
    title: str = "",
    named: Sequence[NamedTime] = (),
    channels: Sequence[str] = (),
    number_peaks: bool = False,
) -> FirstMethod:
    """An area % method with the vendor's peak names, and with `named` in their place or beside them.

    `number_peaks` makes components of the larger peaks where nothing at all is named.
    """
    runs = [[trace for place in places for trace in runs[place]] for places in files_by_run(runs)]
    signals, notes = _signals(runs, channels), []
    for signal in signals:
        notes += _adopt_vendor_names(signal)
    _give_names(signals, named)
    if not channels:  # a channel on which nothing is named is seldom wanted
        used = [signal for signal in signals if signal.named] or [signal for signal in signals if any(signal.peaks)]
        used = used or signals[:1]
        notes += [f"The channel {s.name} is left out: no peak on it has a name." for s in signals if s not in used]
        signals = used
    if number_peaks and not any(signal.named for signal in signals):
        for signal in signals:
            _number_peaks(signal, f"{signal.name} " if len(signals) > 1 else "")
    drafts = list(_drafts(signals, named_channels=any(len(run) > 1 for run in runs), notes=notes))
    text = draft_method(id, title or id, drafts)
    parse_method(text, "the new method")
    return FirstMethod(text, list(dict.fromkeys(notes)))


def _signals(runs: Sequence[Sequence[Trace]], channels: Sequence[str]) -> list[_Signal]:
    """Files of one trace each are taken for one channel, unless they name different kinds of detector."""
    if channels:
        groups = [[named_trace(run, channel) for run in runs] for channel in dict.fromkeys(channels)]
    elif all(len(run) == 1 for run in runs):
        groups = [[run[0] for run in runs]]
        if len(kinds := {detector_of(run[0]) for run in runs} - {""}) > 1:
            raise InputError(f"the runs are from different detectors ({', '.join(sorted(kinds))}): give those of one")
    else:
        groups = [[named_trace(run, trace.channel) for run in runs] for trace in runs[0]]
    return [_Signal(group, [integrate(t.time_s, t.signal).peaks for t in group]) for group in groups]


def _adopt_vendor_names(signal: _Signal) -> list[str]:
    """Gives notes on the names that could not be adopted."""
    missed = {}
    for trace, peaks in zip(signal.traces, signal.peaks, strict=True):
        taken: dict[Peak, str] = {}
        for row, peak in _own_peaks(trace, peaks):
            name = " ".join(row.name.replace("\x00", " ").split())[:110]
            if _NO_NAME.fullmatch(name):
                continue
            if peak is None or peak in taken:
                missed[name] = row.retention_time_s
                continue
            if plain_name(name) in map(plain_name, taken.values()):
                name = f"{name} at {peak.retention_time_s / 60:.1f} min"
            taken[peak] = name
            spelt = next((other for other in signal.named if plain_name(other) == plain_name(name)), name)
            signal.named.setdefault(spelt, []).append(peak)
    return [
        f"{name} is left out: no peak of its own was found at {time_s / 60:.3f} min."
        for name, time_s in missed.items()
        if name not in signal.named
    ]


def _own_peaks(trace: Trace, peaks: Sequence[Peak]) -> list[tuple[VendorPeak, Peak | None]]:
    """The rows of the vendor's table, largest first, each with our peak of that apex and about that size."""
    rows = sorted((row for row in trace.vendor_peaks if row.area > 0), key=lambda row: -row.area)
    pairs = [(row, find_peak(peaks, row.retention_time_s, _SAME_APEX_WIDTHS)) for row in rows]
    ratios = {row: peak.area / row.area for row, peak in pairs if peak}
    usual = median(ratios.values()) if ratios else 1.0  # the table may be in another unit
    return [(row, peak if peak and 1 / _SAME_SIZE < ratios[row] / usual < _SAME_SIZE else None) for row, peak in pairs]


def _give_names(signals: Sequence[_Signal], named: Sequence[NamedTime]) -> None:
    given: dict[Peak, str] = {}
    for each in named:
        if plain_name(each.name) in map(plain_name, given.values()):
            raise InputError(f"{each.name} is named twice")
        showing = _showing(signals, each)
        peaks = [peak for own in showing.peaks if (peak := find_peak(own, each.time_s))]
        # In a run without the component, the time may fall on the foot of another peak.
        nearest = min(peaks, key=lambda peak: abs(peak.retention_time_s - each.time_s))
        peaks = [peak for peak in peaks if nearest.start_s <= peak.retention_time_s <= nearest.end_s]
        if given.setdefault(nearest, each.name) != each.name:
            at = f"{nearest.retention_time_s / 60:.3f} min"
            raise InputError(f"{given[nearest]} and {each.name} are both given the peak at {at}")
        for signal in signals:
            signal.give(each.name, peaks if signal is showing else [])


def _showing(signals: Sequence[_Signal], named: NamedTime) -> _Signal:
    """The channel that has the named peak."""
    if named.channel and len(signals) > 1:
        place = match_channel(named.channel, [signal.name for signal in signals])
        if place is None:
            raise InputError(f"{named.name}: the channels are {', '.join(signal.name for signal in signals)}")
        signals = [signals[place]]
    showing = [signal for signal in signals if any(find_peak(peaks, named.time_s) for peaks in signal.peaks)]
    if not showing:
        try:
            peak_at([peak for signal in signals for peaks in signal.peaks for peak in peaks], named)
        except MethodError as error:
            raise InputError(str(error)) from None
    if len(showing) > 1:
        names = " and ".join(signal.name for signal in showing)
        raise InputError(
            f"{named.name}: {names} each have a peak at {named.time_s / 60:g} min. Say on which channel it is"
        )
    return showing[0]


def _number_peaks(signal: _Signal, prefix: str) -> None:
    peaks = sorted(signal.clear_peaks, key=lambda peak: -peak.area)
    least = _NUMBERED_SHARE * sum(peak.area for peak in peaks[1:])
    for peak in peaks[:_MOST_NUMBERED]:
        if peak.area >= least and "cut_off" not in peak.flags:
            signal.named.setdefault(f"{prefix}peak at {peak.retention_time_s / 60:.3f} min", [peak])


def _edge_events(signal: _Signal, notes: list[str]) -> list[dict[str, object]]:
    """Integration is turned off over what the start or the end of the run cuts, if the vendor's table leaves it out.

    That is an upset of the injection or of a valve. Without a table it may as well be a component, so it stays.
    """
    named_s = [peak.retention_time_s for peaks in signal.named.values() for peak in peaks]
    until_s, from_s = [], []
    for trace, peaks in zip(signal.traces, signal.peaks, strict=True):
        kept_s = [*named_s, *(row.retention_time_s for row in trace.vendor_peaks if row.area > 0)]
        for peak in peaks if trace.vendor_peaks and kept_s else ():
            until_s += [round(peak.end_s, 1)] * (peak.code[0] == "E" and peak.end_s < min(kept_s))
            from_s += [round(peak.start_s, 1)] * (peak.code[-1] == "E" and peak.start_s > max(kept_s))
    events: list[dict[str, object]] = []
    for key, words, time_s in (
        ("end_s", "until", max(until_s, default=0)),
        ("start_s", "from", min(from_s, default=0)),
    ):
        if time_s:
            events.append({"kind": "off", key: time_s})
            notes.append(
                f"Integration is off {words} {time_s / 60:.2f} min{f' on {signal.name}' if signal.name else ''}: "
                "the file's own peak table leaves out the signal at that edge of the run."
            )
    return events


def _drafts(signals: Sequence[_Signal], *, named_channels: bool, notes: list[str]) -> Iterator[DraftChannel]:
    """A component that several channels show is counted on the first alone."""
    counted: set[str] = set()
    for signal in signals:
        components, excluded = {}, {}
        times_s = {name: median(peak.retention_time_s for peak in peaks) for name, peaks in signal.named.items()}
        for name in sorted(times_s, key=times_s.__getitem__):
            if plain_name(name) in counted:
                excluded[f"{name} on {signal.name}"] = times_s[name]
                notes.append(f"{name} is on several channels. Its peak on {signal.name} is named, but not counted.")
            else:
                components[name] = times_s[name]
        counted |= set(map(plain_name, components))
        clear_s = [peak.retention_time_s for peak in signal.clear_peaks]
        name = signal.name if named_channels else ""
        yield DraftChannel(
            name, detector_of(signal.traces[0]), components, excluded, clear_s, _edge_events(signal, notes)
        )

"""`cds integrate`: peak tables of files, with nothing stored."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli import options
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.trace import Trace, VendorPeak
    from integration import Integration, Peak, Settings
    from methods import Method

app = typer.Typer()

_HEADERS = (">#", ">Time min", ">Area", ">± u", ">Area %", ">Height", ">Width s", ">Sym.", ">S/N", "Code", "Notes")
_VENDOR_HEADERS = (
    "Name",
    ">Vendor min",
    ">Vendor area",
    ">Our min",
    ">Our area",
    ">Difference %",
    "Vendor code",
    "Our code",
)


@dataclass(frozen=True)
class _Result:
    path: Path
    trace: "Trace"  # less its blank
    integration: "Integration"

    @property
    def title(self) -> str:
        return f"{self.path}: {self.trace.channel}" if self.trace.channel else str(self.path)


@app.command()
def integrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Chromatograms, in any format that is read.")],
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show the vendor's peak table beside ours.")] = False,
    time_unit: options.TimeUnitOption = None,
    channel: Annotated[str | None, typer.Option(help="Only the channels with this in their name.")] = None,
    method: Annotated[
        str | None, typer.Option("--method", "-m", help="Use this method's integration settings.")
    ] = None,
    blank: Annotated[Path | None, typer.Option(metavar="FILE", help="A blank run to subtract first.")] = None,
    fit: Annotated[bool, typer.Option("--fit", help="Share the area of fused peaks by fitting shapes.")] = False,
) -> None:
    """Print the peaks of each file. Nothing is stored."""
    from cds.cli.output import print_json, tell
    from cds.formats import read

    options.check_output_path(plot)
    loaded = None
    if method is not None:
        from cds.formats.method_files import load_method

        loaded = load_method(method).method
    blanks = read(blank, time_unit=time_unit) if blank else []
    results, failed = [], False
    for path in files:
        try:
            for trace in _channels(path, read(path, time_unit=time_unit), channel):
                settings = _settings(loaded, trace.channel, fit)
                results.append(_integrated(path, trace, settings, _blank_for(trace, blank, blanks) if blank else None))
        except InputError as error:
            # One bad file does not hold back the others.
            tell(f"Error: {error}")
            failed = True
    if as_json and results:
        print_json({"traces": [_document(result, compare) for result in results]})
    for result in [] if as_json else results:
        _print_peaks(result)
        if compare:
            _print_comparison(result)
    if plot:
        _plot(results, plot)
    if failed:
        raise typer.Exit(2)


def _settings(method: "Method | None", channel: str, fit: bool) -> "Settings":
    from integration import Settings

    settings = Settings()
    if method is not None:
        from methods.definition.channels import match_channel

        own = (each.integration for each in method.channels if match_channel(each.name, [channel]) is not None)
        settings = next(own, None) or method.integration
    return settings.model_copy(update={"fit": True}) if fit else settings


def _channels(path: Path, traces: list["Trace"], channel: str | None) -> list["Trace"]:
    if channel is None:
        return traces
    exact = [trace for trace in traces if trace.channel.casefold() == channel.casefold()]
    if chosen := exact or [trace for trace in traces if channel.casefold() in trace.channel.casefold()]:
        return chosen
    raise InputError(f"{path}: no channel {channel}; it has {', '.join(t.channel or '(unnamed)' for t in traces)}")


def _blank_for(trace: "Trace", path: Path, blanks: list["Trace"]) -> "Trace":
    same = [blank for blank in blanks if blank.channel == trace.channel]
    if not same and (len(blanks) > 1 or (trace.channel and blanks[0].channel)):
        raise InputError(f"{path}: the blank has no channel {trace.channel or '(unnamed)'}; choose one with --channel")
    blank = (same or blanks)[0]
    if trace.unit and blank.unit and trace.unit != blank.unit:
        raise InputError(f"{path}: the blank is in {blank.unit}, and cannot be subtracted from a trace in {trace.unit}")
    return blank


def _integrated(path: Path, trace: "Trace", settings: "Settings", blank: "Trace | None") -> _Result:
    import numpy as np

    import integration

    try:
        blank_run = (blank.time_s, blank.signal) if blank else None
        found = integration.integrate(trace.time_s, trace.signal, settings, blank=blank_run)
    except integration.SignalError as error:
        raise InputError(f"{path}{f', channel {trace.channel}' if trace.channel else ''}: {error}") from error
    if blank:
        trace = replace(trace, signal=trace.signal - np.interp(trace.time_s, blank.time_s, blank.signal))
    return _Result(path, trace, found)


def _pairs(result: _Result) -> list[tuple["VendorPeak", "Peak | None"]]:
    """Each of the vendor's peaks, the largest first, takes the nearest of ours that is within its own width."""
    free, step_s = list(result.integration.peaks), result.integration.sampling_interval_s or 0.0
    pairs = []
    for theirs in sorted(result.trace.vendor_peaks, key=lambda peak: -abs(peak.area)):
        near = [
            (distance, index)
            for index, peak in enumerate(free)
            if (distance := abs(peak.retention_time_s - theirs.retention_time_s))
            <= 2 * step_s + 0.5 * abs(peak.area / (peak.height or 1.0))
        ]
        pairs.append((theirs, free.pop(min(near)[1]) if near else None))
    return sorted(pairs, key=lambda pair: pair[0].retention_time_s)


def _difference_pct(theirs: "VendorPeak", ours: "Peak | None") -> float | None:
    # Vendors list a negative peak's area as positive.
    return 100 * (abs(ours.area / theirs.area) - 1) if ours and theirs.area else None


def _document(result: _Result, compare: bool) -> dict[str, object]:
    found, trace = result.integration, result.trace
    document: dict[str, object] = {
        "file": str(result.path),
        "channel": trace.channel,
        "unit": trace.unit,
        "noise": found.noise,
        "flags": [*trace.flags, *found.flags],
        "spikes_s": found.spikes_s,
        "settings": found.settings.model_dump(mode="json"),
        "integrator_version": found.version,
        "peaks": [asdict(peak) for peak in found.peaks],
    }
    if compare:
        document["vendor_peaks"] = [
            asdict(theirs)
            | {
                "our_retention_time_s": ours and ours.retention_time_s,
                "our_area": ours and ours.area,
                "difference_pct": _difference_pct(theirs, ours),
            }
            for theirs, ours in _pairs(result)
        ]
    return document


def _cell(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _amount(value: float, digits: int = 5) -> str:
    """Whole numbers are easier to compare than exponents."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:#.{digits}g}"


def _print_peaks(result: _Result) -> None:
    from cds.cli.output import print_table, say

    found, unit = result.integration, result.trace.unit or "signal"
    notes = ", ".join(flag.replace("_", " ") for flag in (*result.trace.flags, *found.flags))
    facts = f"noise {found.noise:.2g} {unit}{f'; {notes}' if notes else ''}"
    if not found.peaks:
        say(f"{result.title}: no peaks ({facts})")
        return
    total = sum(peak.area for peak in found.peaks if peak.area > 0)
    rows = [
        (
            str(number),
            f"{peak.retention_time_s / 60:.3f}",
            _amount(peak.area),
            _amount(peak.area_uncertainty, 2),
            f"{100 * peak.area / total:.3f}" if peak.area > 0 else "",
            _amount(peak.height, 4),
            _cell(peak.width_half_s, ".2f"),
            _cell(peak.symmetry, ".2f"),
            _cell(peak.signal_to_noise, ".0f"),
            peak.code,
            ", ".join([peak.kind] * (peak.kind != "peak") + [flag.replace("_", " ") for flag in peak.flags]),
        )
        for number, peak in enumerate(found.peaks, start=1)
    ]
    print_table(f"{result.title} (areas in {unit}·s; {facts})", _HEADERS, rows)


def _print_comparison(result: _Result) -> None:
    from cds.cli.output import print_table, say

    rows = [
        (
            theirs.name,
            f"{theirs.retention_time_s / 60:.3f}",
            _amount(theirs.area),
            f"{ours.retention_time_s / 60:.3f}" if ours else "",
            _amount(ours.area) if ours else "not found",
            _cell(_difference_pct(theirs, ours), "+.1f"),
            theirs.code,
            ours.code if ours else "",
        )
        for theirs, ours in _pairs(result)
    ]
    if rows:
        print_table("The vendor's table beside ours", _VENDOR_HEADERS, rows)
    else:
        say(f"{result.title}: the file holds no peak table to compare with.")


def _plot(results: list[_Result], target: Path) -> None:
    from cds.cli.output import tell
    from cds.formats.atomic import atomic_write
    from cds.presentation.plotting import plot_chromatogram

    for number, result in enumerate(results, start=1):
        path = target if number == 1 else target.with_stem(f"{target.stem}-{number}")
        with atomic_write(path) as file:
            plot_chromatogram(result.trace, result.integration, file, title=result.title)
        tell(f"Plotted {result.title} in {path}")

"""Other integrators from PyPI, each with one fixed set of settings. Those that are not installed are left out."""

from collections.abc import Callable
from datetime import UTC, datetime
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.peaks.peak_shapes import Array
from cds.formats.export import write
from cds.trace import Trace

Found = list[tuple[float, float]]  # (retention time in s, area in signal x s)
Prepare = Callable[[Array, Array, Path], Callable[[], Found]]  # given a scratch folder, gives the call to time

_MIN_HEIGHT_SDS = 7


def _noise(signal: Array) -> float:
    """These tools want an absolute threshold, so they are told the noise."""
    return float(np.median(np.abs(np.diff(signal[::4])))) / 0.954


def _openreadout(time_s: Array, signal: Array, folder: Path) -> Callable[[], Found]:
    """It takes only files, so its time includes reading one."""
    analyze = import_module("openreadout").analyze
    path = folder / "run.cdf"
    write(path, "andi", Trace(time_s, signal, injected_at=datetime(2024, 1, 1, tzinfo=UTC)), None, None)

    def call() -> Found:
        table = analyze(str(path), "peaks", min_snr=_MIN_HEIGHT_SDS, baseline="auto")["chromatograms"][0]
        return [(60 * row["rt_min"], 60 * row["area"]) for row in table.get("peaks", ())]

    return call


def _pyopenms(time_s: Array, signal: Array, _folder: Path) -> Callable[[], Found]:
    openms = import_module("pyopenms")
    source, picker, integrator = openms.MSChromatogram(), openms.PeakPickerChromatogram(), openms.PeakIntegrator()
    source.set_peaks((time_s, signal - signal.min()))
    picking, summing = picker.getDefaults(), integrator.getDefaults()
    picking.setValue("use_gauss", "false")
    picking.setValue("sgolay_frame_length", 21)
    picking.setValue("signal_to_noise", 0.0)
    summing.setValue("integration_type", "trapezoid")
    picker.setParameters(picking)
    integrator.setParameters(summing)
    lowest = _MIN_HEIGHT_SDS * _noise(signal)

    def call() -> Found:
        apexes, found = openms.MSChromatogram(), []
        picker.pickChromatogram(source, apexes)
        columns = {column.getName(): column.get_data().tolist() for column in apexes.getFloatDataArrays()}
        for start_s, end_s in zip(columns["leftWidth"], columns["rightWidth"], strict=True):
            gross = integrator.integratePeak(source, start_s, end_s)
            background = integrator.estimateBackground(source, start_s, end_s, gross.apex_pos)
            if gross.height - background.height > lowest:
                found.append((gross.apex_pos, gross.area - background.area))
        return found

    return call


def installed_peers() -> dict[str, Prepare]:
    return {name: peer for name, peer in (("openreadout", _openreadout), ("pyopenms", _pyopenms)) if find_spec(name)}

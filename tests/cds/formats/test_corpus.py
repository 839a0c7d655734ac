"""Other labs' files, against the plain traces and vendors' tables that come with them."""

import csv
import json
import shutil

import numpy as np
import pytest

import cds
from cds.errors import InputError


@pytest.fixture(scope="module")
def cases(shared):
    described = {path.parent: json.loads(path.read_text("utf-8")) for path in shared.glob("corpus/*/case.json")}
    return {
        folder: folder / case["main_file"]
        for folder, case in sorted(described.items())
        if (folder / "raw").is_dir() and case["format"] != "agilent-ch-8"
    }


def expected_channel(folder, traces):
    time_s, signal = np.loadtxt(folder / "trace.csv.gz", delimiter=",", skiprows=1).T
    trace = min((t for t in traces if len(t.signal) == len(signal)), key=lambda t: np.abs(t.signal - signal).max())
    return trace, time_s, signal


def test_every_file_reads_equal_to_its_plain_trace_whatever_its_name(cases, tmp_path):
    assert len(cases) >= 30
    for folder, path in cases.items():
        trace, time_s, signal = expected_channel(folder, cds.read(shutil.copyfile(path, tmp_path / "renamed.bin")))
        np.testing.assert_allclose(trace.time_s, time_s, rtol=0, atol=1e-6, err_msg=folder.name)
        rounded = 0.5 if path.suffix == ".gcd" else 0  # its plain trace comes from the export in whole microvolts
        np.testing.assert_allclose(trace.signal, signal, rtol=1e-12, atol=rounded, err_msg=folder.name)


def test_vendors_tables_are_kept_in_signal_unit_times_seconds(cases):
    for folder, path in cases.items():
        if (folder / "vendor_peaks.csv").exists() and "ezchrom" not in folder.name:  # its export holds no table
            rows = list(csv.DictReader((folder / "vendor_peaks.csv").read_text("utf-8").splitlines()))
            peaks = expected_channel(folder, cds.read(path))[0].vendor_peaks
            for name, column in (("retention_time_s", "rt_s"), ("area", "area")):
                expected = [float(row[column]) for row in rows]
                assert [getattr(peak, name) for peak in peaks] == pytest.approx(expected, rel=1e-6), folder.name


def test_a_file_cut_short_is_refused_or_still_holds_the_whole_run(cases, tmp_path):
    for folder, path in cases.items():
        data, whole = path.read_bytes(), {len(trace.signal) for trace in cds.read(path)}
        for size in (len(data) // 16 * 8, len(data) - 512, len(data) - 16) if "csv" not in folder.name else ():
            (cut := tmp_path / path.name).write_bytes(data[:size])
            try:
                traces = cds.read(cut)
            except InputError as error:
                assert path.name in str(error)
            else:
                assert {len(trace.signal) for trace in traces} <= whole, (folder.name, size)


def test_native_files_agree_with_their_own_text_exports(shared):
    [native], [export] = (cds.read(next(shared.glob(f"corpus/{case}/raw/*"))) for case in ("fmt-gcd-1", "legan-1"))
    assert native.sample_name == export.sample_name
    assert [p.area for p in native.vendor_peaks] == pytest.approx([p.area for p in export.vendor_peaks], abs=0.51)
    path = next(shared.glob("corpus/yadg-ezchrom-1/raw/*.dat"))
    for native, export in zip(cds.read(path), cds.read(f"{path}.asc"), strict=True):
        assert (native.unit, native.injected_at) == (export.unit, export.injected_at)
        np.testing.assert_allclose(native.time_s, export.time_s)
        np.testing.assert_allclose(native.signal, export.signal, rtol=4e-6)  # the export prints six digits of scale


def test_chemstation_version_8_is_refused_by_name(shared):
    with pytest.raises(InputError, match=r"version '8'.*AIA or CSV"):
        cds.read(next(shared.glob("corpus/fmt-ch-1/raw/*.D")))


def test_a_real_file_whose_header_misplaces_its_points(shared, tmp_path):
    data = (shared / "files/offset-179.ch").read_bytes()
    [trace] = cds.read(shared / "files/offset-179.ch")
    assert len(trace.signal) == 10_197
    np.testing.assert_allclose(trace.signal, np.frombuffer(data[6144:], "<f8") / 7680)
    for lost_bytes in (8, 2048):  # the second is as much as the wrong start would add
        (cut := tmp_path / "cut.ch").write_bytes(data[:-lost_bytes])
        with pytest.raises(InputError, match="cut short"):
            cds.read(cut)


def test_empowers_groups_are_left_out_of_its_table(shared):
    rows = csv.DictReader((shared / "corpus/natgas-2/vendor_peaks.csv").read_text("utf-8").splitlines())
    [trace] = cds.read(shared / "files/empower-groups.cdf")
    assert [peak.name for peak in trace.vendor_peaks] == [row["name"] for row in rows]

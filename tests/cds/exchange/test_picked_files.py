"""Files as a browser's picker or a drop sends them."""

import io

import pytest

from cds.errors import InputError
from cds.exchange.uploads import read_upload
from cds.formats.method_files import method_from_text
from tests.cds.api import lab
from tests.cds.formats import examples

FID, TCD, PLAIN = examples.chemstation(), examples.chemstation("TCD2B", 2), examples.plain().encode()
LATER = FID.replace("13:05".encode("utf-16-le"), "13:45".encode("utf-16-le"))
SIDE_FILES = {"Report.TXT": examples.REPORT.encode("utf-16"), "REPORT01.CSV": b"1,0.167,BB\n", "RUN.LOG": b"started"}


def read(files, loaded=None, **more):
    return read_upload([(name, io.BytesIO(data)) for name, data in files.items()], loaded, {}, **more).rows


def test_the_files_of_one_chemstation_folder_are_one_run_with_its_table():
    [entry] = read({"FID1A.ch": FID, "TCD2B.ch": TCD, **SIDE_FILES})
    fid, tcd = entry.injections[0].traces
    assert (fid.channel, tcd.channel, [peak.area for peak in fid.vendor_peaks]) == ("FID1A", "TCD2B", [12533.1])


@pytest.mark.parametrize("folder", ["", "week/"])
def test_signals_of_two_injections_stay_two_runs(folder):
    assert len(read({f"{folder}a.ch": FID, f"{folder}b.ch": LATER})) == 2


def test_a_folder_of_runs_may_hold_other_things_but_a_file_sent_alone_may_not():
    notes = []
    files = {"day/1.D/FID1A.ch": FID, "day/2.D/FID1A.ch": LATER, "day/3.csv": PLAIN, "day/read me.txt": b"Monday"}
    assert [entry.row.files for entry in read(files, notify=notes.append)] == [("1.D",), ("2.D",), ("3.csv",)]
    assert "read me.txt: is no chromatogram" in notes[0]
    with pytest.raises(InputError, match=r"^read me\.txt"):
        read({"3.csv": PLAIN, "read me.txt": b"Monday"})


def test_a_sheet_inside_a_folder_names_its_runs_without_their_ending():
    sheet = b"Sample Name,Data File\nlate,C:\\Chem32\\002\nearly,001\n"
    files = {"day/001.D/FID1A.ch": FID, "day/002.D/FID1A.ch": LATER, "day/sheet.csv": sheet}
    rows = read(files, method_from_text(lab.METHOD, "ours"))
    assert [(e.row.sample.name, e.injections[0].traces[0].injected_at.minute) for e in rows] == [
        ("late", 45),
        ("early", 5),
    ]


def test_real_signals_picked_with_the_files_beside_them(shared):
    for case in ("ifpen-2", "chromhandler-4", "openlab-1"):
        picked = {path.name: path.read_bytes() for path in shared.glob(f"corpus/{case}/raw/**/*") if path.is_file()}
        [entry] = read(picked)
        assert any(trace.vendor_peaks for trace in entry.injections[0].traces), case

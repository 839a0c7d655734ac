import pytest

from cds.exchange import readers
from cds.exchange.csv_mapping import read_mapping
from cds.exchange.watched_folder import WatchedFolder
from cds.processing.changes import revisions
from cds.store.data.feed import end_of_feed
from tests.cds.api import lab
from tests.cds.exchange.receivers import table
from tests.cds.exchange.test_lims_csv import MAPPING_FILE


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mapping.toml").write_text(MAPPING_FILE, encoding="utf-8-sig")
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def watched(store, folder):
    return WatchedFolder(store, read_mapping(folder.with_name("mapping.toml")), folder)


def tasks(folder):
    rows = (row for path in folder.glob("attention/*") for row in table(path.read_text(encoding="utf-8")))
    return [(row["action"], row["id"], row["component"], row["value"]) for row in rows]


def test_a_file_that_was_cut_off_is_written_again_under_the_same_name(store, folder):
    lab.batch(store, lims_id="../F 1")
    interrupted = next(watched(store, folder).export())
    assert list(watched(store, folder).export()) == [interrupted] == list(folder.iterdir())
    assert interrupted.read_bytes() == b",Benzene,end\r\n../F 1,2.00,\r\nend,,\r\n"
    assert list(watched(store, folder).export()) == []


def test_a_correction_that_senaite_ignores_fails_every_export_until_a_person_has_made_it(sqlite_store, folder, command):
    def export(*more, code=0):
        return command("lims", "export", folder, "--mapping", "mapping.toml", *more, code=code)

    result = lab.last_result(sqlite_store, lab.batch(sqlite_store))
    assert "no such folder" in command("lims", "export", "elsewhere", "--mapping", "mapping.toml", code=2).err
    first = export().out
    for dilution in (2, 3):  # the version in between is out of date before it could go
        row = lab.row("fuel", lims_id="FUEL-1", dilution=dilution)
        revisions.correct_row(sqlite_store, lab.ADMIN, result.sample_id, row, "diluted")
    assert export(code=1).out not in ("", first)
    assert tasks(folder) == [("retract", "FUEL-1", "Benzene", "2.00"), ("enter", "FUEL-1", "Benzene", "6.00")]
    [notice] = folder.glob("attention/*")
    assert str(notice) in export(code=1).err
    assert "corrections by hand" in readers.alerts(sqlite_store)[0]
    notice.unlink()
    assert (export().out, readers.alerts(sqlite_store)) == ("", [])
    assert len(export("--after", "0").out.splitlines()) == 1


def test_a_second_measurement_under_one_id_is_named_too(sqlite_store, folder):
    for amount in (2, 3):
        lab.run(sqlite_store, [(lab.row("fuel", lims_id="FUEL-1"), {"benzene": amount})])
    list(watched(sqlite_store, folder).export())
    assert tasks(folder) == [("enter", "FUEL-1", "Benzene", "3.00")]


def test_a_value_that_cannot_be_expressed_is_left_out_and_named(sqlite_store, folder):
    strict = lab.METHOD.replace("extrapolate = true", "extrapolate = false")
    lab.run(sqlite_store, [(lab.row("F"), {"benzene": 20, lab.DCE: 10})], method=strict)
    *_, written = watched(sqlite_store, folder).export()
    assert written.read_bytes() == b",DCE,end\r\nF,10.0,\r\nend,,\r\n"
    assert tasks(folder) == [("check", "F", "Benzene", "20.0")]


def test_what_an_older_release_wrote_is_taken_back_too(sqlite_store, folder):
    result, end = lab.last_result(sqlite_store, lab.batch(sqlite_store)), end_of_feed(sqlite_store)
    readers.update_reader(sqlite_store, f"folder:{folder.resolve()}:solvents", position=end, unrecorded_until=end)
    lab.sign(sqlite_store, result, "rejected")
    list(watched(sqlite_store, folder).export())
    assert tasks(folder) == [("retract", "FUEL-1", "Benzene", "2.00")]

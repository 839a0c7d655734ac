"""What a release offered, and what its users stored, must go on working.

Each folder `format-N` holds what release N wrote or read, with the keys that were new in it.
"""

import lzma
import re
from pathlib import Path

import pytest

from cds.exchange.csv_mapping import read_mapping
from cds.exchange.csv_pages import read_page
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import read_sequence
from cds.formats.simulator_tables import load_library
from cds.formats.text.decoding import read_text
from cds.processing.changes.revisions import recalculate
from cds.processing.reprocessing.reprocess import Request, reprocess_sequence
from cds.reports import sample_report
from cds.store.accounts import users
from cds.store.data.feed import read_feed
from cds.store.data.injections import load_trace
from cds.store.data.letterhead import get_letterhead
from cds.store.data.results import current_results
from cds.store.data.settings import get_settings
from cds.store.integrity.backup import restore
from cds.store.integrity.verify import verify
from drivers import load_rig
from tests.cds import small_lab as lab
from tests.compatibility import surface

HERE = Path(__file__).parent
FORMATS = pytest.mark.parametrize("folder", sorted(HERE.glob("format-*")), ids=lambda folder: folder.name)


def restore_sample(folder, store, tmp_path):
    (tmp_path / "old.sqlite").write_bytes(lzma.decompress((folder / "store.sqlite.xz").read_bytes()))
    restore(store, lab.ADMIN, tmp_path / "old.sqlite")


def test_nothing_released_is_gone(sqlite_store):
    released = set((HERE / "released.txt").read_text(encoding="utf-8").splitlines())
    assert released - surface.everything(sqlite_store) == set()


def test_the_manual_lists_the_public_names():
    page = (HERE.parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8").partition("| Module | Names |")[2]
    rows = (re.findall(r"`([\w.]+)`", line) for line in page.partition("\n\n")[0].splitlines())
    assert {row[0]: sorted(row[1:]) for row in rows if row} == surface.names()


@FORMATS
def test_a_released_store_opens_whole(folder, store, tmp_path):
    """It holds `small_lab`'s standards and its sample of 25 mg/L: approved in sequence 1, halved by hand in 2."""
    restore_sample(folder, store, tmp_path)
    assert verify(store).problems == []
    approved = current_results(store, 1)[-1]
    assert (approved.status, approved.results[0].reported) == ("approved", "25.00")
    assert load_trace(store, approved.injections[0].trace_id).signal.max() == pytest.approx(1002.4, abs=0.1)
    feed = read_feed(store, None, 4)[0]
    assert read_feed(store, feed[1].cursor, 2)[0] == feed[2:]
    if folder.name == "format-1":  # its cursors were plain positions, and a LIMS may still hold one
        assert [item.cursor for item in read_feed(store, "2", 2)[0]] == ["3", "4"]
    [entry] = read_page(store, read_mapping(folder / "mapping.toml"), None, 100).entries
    assert entry.cells == {"EtOH": "25,00"}
    assert sample_report(store, approved.id).startswith(b"%PDF")
    assert users.check_password(store, "reviewer", "ten letters or more").role == "reviewer"
    reprocess_sequence(store, 2, Request(actor=lab.ANALYST, reason="a later release"))
    assert lab.ethanol(current_results(store, 2)[-1]) == pytest.approx(12.5, rel=2e-3)


@FORMATS
def test_a_released_store_is_not_taken_for_damaged(folder, command, tmp_path, monkeypatch):
    (tmp_path / "old.sqlite").write_bytes(lzma.decompress((folder / "store.sqlite.xz").read_bytes()))
    monkeypatch.setenv("CDS_DATABASE_URL", f"sqlite:///{tmp_path / 'old.sqlite'}")
    assert "results were recomputed" in command("verify", "--recompute", code=0).out


def test_the_second_store_keeps_its_settings_channels_and_decisions(sqlite_store, tmp_path):
    """Sequence 3 is of the folder's method: lot 7 has a peak named by hand, and lot 8 an accepted doubt."""
    restore_sample(HERE / "format-2", sqlite_store, tmp_path)
    assert (get_settings(sqlite_store).idle_minutes, get_letterhead(sqlite_store).name) == (45, "Example laboratory")
    stored = current_results(sqlite_store, 3)
    assert [(each.id, each.status) for each in recalculate(sqlite_store, lab.ANALYST, 3, "a later release")] == [
        (each.id, "reportable") for each in stored
    ]
    *_, named, accepted = stored
    assert [used.channel for used in named.injections] == ["FID", "TCD"]
    assert lab.ethanol(named) == pytest.approx(10 * 2 * 25 / 0.5, rel=2e-3)
    assert any("named ethanol by hand" in note for note in named.notes)
    assert [check.name for check in accepted.checks if check.accepted] == ["reused trace"]


@FORMATS
def test_released_files_open(folder):
    method = load_method(str(folder / "method.toml")).method
    rows = read_sequence(folder / "sequence.csv", method)
    assert [row.problems for row in rows] == [()] * len(rows)
    assert {"standard", "sample"} <= {row.sample.type for row in rows}
    assert load_rig(read_text(folder / "rig.toml"), "rig.toml").detectors[0].unit == "pA"
    assert load_library(folder / "compounds.csv").has("carvone", "DB-5")


@pytest.mark.parametrize(
    ("name", "channels"), [("rig-35900e.toml", ["FID", "TCD"]), ("rig-fusion.toml", ["moduleA:tcd", "moduleB:tcd"])]
)
def test_rigs_with_the_second_release_s_drivers_open(name, channels):
    """Loading a rig opens no port."""
    assert [each.channel for each in load_rig(read_text(HERE / "format-2" / name), name).detectors] == channels

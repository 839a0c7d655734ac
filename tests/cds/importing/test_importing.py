import pytest

from cds.errors import StoreUnavailableError
from cds.importing import importer as importer_module
from cds.importing.finding import find_runs
from cds.importing.importer import Importer
from cds.importing.watching import Watcher
from cds.store import Store
from cds.store.access import local_actor
from cds.store.data.injections import list_injections
from cds.store.data.sequences import list_sequences
from tests.cds.formats import examples
from tests.cds.formats.examples import saved


@pytest.fixture
def importer():
    with Store() as store:
        yield Importer(store, local_actor())


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


def states(outcomes):
    return [(outcome.path.name, outcome.state) for outcome in outcomes]


def test_runs_are_found_at_any_depth_and_a_d_folder_is_one(inbox):
    for name in ("b.csv", "day/a.D/FID1A.ch", "day/a.D/Report.TXT", ".hidden", "~$b.xlsx", "c.cdf.part"):
        saved(inbox, "", name)
    assert list(find_runs(inbox)) == [inbox / "b.csv", inbox / "day/a.D"]


def test_a_run_is_not_taken_twice_under_another_name_or_with_a_later_report(importer, inbox):
    channel = saved(inbox, examples.chemstation(), "a.D/FID1A.ch")
    assert importer.take(channel.parent).state == "imported"
    saved(channel.parent, examples.REPORT, "Report.TXT")
    assert [importer.take(path).state for path in (channel.parent, channel)] == ["duplicate"] * 2
    assert len(list_sequences(importer.store)) == 1


@pytest.mark.parametrize("times", [range(5), [1.3**n for n in range(30)]])
def test_a_list_of_numbers_in_a_folder_is_not_taken_for_a_run(importer, inbox, times):
    path = saved(inbox, "rt_s,height\n" + "".join(f"{time},7\n" for time in times))
    outcome = importer.take(path, named=False)
    assert (outcome.state, list_sequences(importer.store)) == ("skipped", [])
    assert "Name the file" in outcome.message


def test_a_watched_file_is_taken_only_once_it_has_stopped_growing(importer, inbox):
    watcher, text = Watcher(importer, [inbox], settle_s=5), examples.plain()
    saved(inbox, text[: text.index("10.0,")])
    assert states(watcher.poll(0)) == states(watcher.poll(4)) == []
    saved(inbox, text)
    assert states(watcher.poll(6)) == states(watcher.poll(10)) == []
    [outcome] = watcher.poll(11)
    assert list_injections(importer.store, sequence_id=outcome.sequence_id)[0].traces[0].points == 101
    assert states(watcher.poll(99)) == []


def test_a_stalled_copy_is_reported_once_and_taken_when_it_is_whole(importer, inbox):
    watcher = Watcher(importer, [inbox], settle_s=1)
    saved(inbox, examples.shimadzu()[:900])
    assert [states(watcher.poll(now)) for now in range(3)] == [[], [("run.txt", "failed")], []]
    saved(inbox, examples.shimadzu())
    assert [states(watcher.poll(now)) for now in (3, 4)] == [[], [("run.txt", "imported")]]


def test_watching_outlasts_a_store_that_is_away(importer, inbox, monkeypatch):
    def away(*arguments, **options):
        raise StoreUnavailableError("locked")

    watcher = Watcher(importer, [inbox], settle_s=1)
    saved(inbox, examples.plain())
    with monkeypatch.context() as patch:
        patch.setattr(importer_module, "store_files", away)
        assert [states(watcher.poll(now)) for now in range(3)] == [[], [("run.txt", "failed")], []]
    assert states(watcher.poll(3)) == [("run.txt", "imported")]

import os
import sqlite3
from contextlib import closing

import pytest

from cds.errors import ConflictError, InputError
from cds.store import Store
from cds.store.accounts import tokens
from cds.store.data.feed import read_feed
from cds.store.data.results import current_results
from cds.store.integrity.backup import back_up, restore
from cds.store.integrity.verify import Verification, verify
from tests.cds.small_lab import ADMIN, approve, measure


def test_a_backup_restores_into_either_database_and_goes_on(sqlite_store, store, tmp_path):
    *_, lot = measure(sqlite_store)
    approve(sqlite_store, lot)
    _, secret = tokens.create_token(sqlite_store, ADMIN, "lims")
    head = back_up(sqlite_store, tmp_path / "backup.sqlite").head
    restore(store, ADMIN, tmp_path / "backup.sqlite")
    assert current_results(store, lot.sequence_id) == current_results(sqlite_store, lot.sequence_id)
    assert read_feed(store) == read_feed(sqlite_store)
    assert tokens.authenticate(store, secret).role == "lims"
    assert measure(store)[-1].id > lot.id
    assert verify(store, known_head=head).problems == []


def test_a_backup_taken_during_a_write_holds_only_what_was_committed(store, tmp_path):
    before = measure(store)
    with Store(store.url) as writer, writer.atomic():
        measure(writer)
        assert back_up(store, tmp_path / "backup.sqlite").problems == []
    assert [path.name for path in tmp_path.glob("*backup*")] == ["backup.sqlite"]
    with Store(f"sqlite:///{tmp_path / 'backup.sqlite'}") as copy:
        assert (current_results(copy, 1), current_results(copy, 2)) == (before, [])


def test_nothing_is_overwritten_and_nothing_damaged_is_restored(sqlite_store, tmp_path):
    measure(sqlite_store)
    backup = tmp_path / "backup.sqlite"
    back_up(sqlite_store, backup)
    with pytest.raises(InputError, match="never overwrites"):
        back_up(sqlite_store, backup)
    with pytest.raises(ConflictError, match="not empty"):
        restore(sqlite_store, ADMIN, backup)
    (tmp_path / "cut.sqlite").write_bytes(backup.read_bytes()[:20_000])
    (tmp_path / "empty.sqlite").touch()
    with closing(sqlite3.connect(backup)) as connection, connection:
        connection.execute("UPDATE traces SET unit = 'nA'")
    with Store(f"sqlite:///{tmp_path / 'new.sqlite'}") as new:
        for name, cause in (
            ("backup", "does not verify"),
            ("cut", "damaged"),
            ("empty", "no backup"),
            ("no", "no such"),
        ):
            with pytest.raises(InputError, match=f"{name}.sqlite.*{cause}"):
                restore(new, ADMIN, tmp_path / f"{name}.sqlite")
        assert verify(new).entries == 0


def test_restoring_from_a_stores_own_file_takes_its_write_ahead_log_too(sqlite_store, scratch_home, tmp_path):
    results = measure(sqlite_store)
    assert (scratch_home / "cds.sqlite-wal").stat().st_size
    with Store(f"sqlite:///{tmp_path / 'new.sqlite'}") as new:
        restore(new, ADMIN, scratch_home / "cds.sqlite")
        assert current_results(new, 1) == results


@pytest.mark.parametrize("name", ["100%25 sure", "lab #2 é", *(["what?"] * (os.name != "nt"))])
def test_a_folder_may_have_any_name(name, tmp_path, monkeypatch):
    folder = tmp_path / "only" / name
    monkeypatch.setenv("CDS_HOME", str(folder))
    with Store() as store, Store(store.url) as same:
        measure(store)
        assert back_up(same, folder / "backup.sqlite").head == verify(store).head
    assert list(folder.parent.iterdir()) == [folder]
    assert sorted(path.name for path in folder.iterdir()) == ["backup.sqlite", "cds.sqlite"]


def test_damage_that_cannot_be_copied_restores_nothing(sqlite_store, tmp_path):
    measure(sqlite_store)
    with sqlite_store.atomic() as connection:
        connection.exec_driver_sql("UPDATE results SET created_at = 5")
    assert back_up(sqlite_store, tmp_path / "backup.sqlite").problems
    with Store(f"sqlite:///{tmp_path / 'new.sqlite'}") as new:
        with pytest.raises(InputError, match="nothing was restored"):
            restore(new, ADMIN, tmp_path / "backup.sqlite", accept_damage=True)
        assert verify(new) == Verification()


def test_a_store_with_only_an_installers_token_counts_as_empty_and_the_token_is_made_again(
    sqlite_store, tmp_path, command
):
    def enrol():
        command("token", "create", "--role", "instrument", "--name", "bench", "--file", str(tmp_path / "token"))
        return (tmp_path / "token").read_text().strip()

    with Store(f"sqlite:///{tmp_path / 'old.sqlite'}") as old:
        measure(old)
        back_up(old, tmp_path / "backup.sqlite")
    first = enrol()
    assert enrol() == first
    restore(sqlite_store, ADMIN, tmp_path / "backup.sqlite")
    assert verify(sqlite_store).problems == []
    assert tokens.authenticate(sqlite_store, enrol()).role == "instrument"

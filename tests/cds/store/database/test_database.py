import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from cds.errors import CdsError, InputError, StoreUnavailableError
from cds.store import Store
from cds.store.access import Actor
from cds.store.accounts import tokens
from cds.store.database import engines, migrate, schema
from cds.store.integrity.verify import verify

ADMIN = Actor("local:test", "admin")


def test_the_migrations_give_the_schema(store):
    with store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_many_may_open_a_new_store_and_write_at_once(database_url):
    def open_and_write(_):
        with Store(database_url) as store:
            return tokens.create_token(store, ADMIN, "lims")[0].id

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(open_and_write, range(6))) == [1, 2, 3, 4, 5, 6]
    with Store(database_url) as store:
        found = verify(store)
    assert (found.problems, found.entries) == ([], 6)


def test_a_failure_takes_back_all_that_was_written_with_it(store):
    with pytest.raises(InputError), store.atomic():
        tokens.create_token(store, ADMIN, "lims")
        tokens.create_token(store, ADMIN, "lims", days=-1)
    assert tokens.list_tokens(store) == []
    assert verify(store).entries == 0


def test_a_locked_store_says_so_and_still_reads(store):
    with Store(store.url, wait_s=0.05) as other, store.atomic():
        with pytest.raises(StoreUnavailableError, match="is unavailable"):
            tokens.create_token(other, ADMIN, "lims")
        assert tokens.list_tokens(other) == []


def test_an_older_store_is_backed_up_and_then_migrated(database_url, tmp_path):
    first = migrate.revisions()[0]
    engine = engines.connect(engines.parse_url(database_url))
    migrate.upgrade(engine, first)
    with engine.begin() as connection:
        connection.execute(text("INSERT INTO users (name, role, active) VALUES ('analyst', 'analyst', true)"))
    engine.dispose()
    with Store(database_url) as store, store.read() as connection:
        assert migrate.revision_of(connection) == migrate.revisions()[-1] != first
        assert connection.scalar(text("SELECT name FROM users")) == "analyst"
    [backup] = tmp_path.rglob("before-upgrade-*.sqlite")
    with closing(sqlite3.connect(backup)) as copy:
        assert copy.execute("SELECT version_num, name FROM alembic_version, users").fetchall() == [(first, "analyst")]


def test_a_store_from_a_newer_release_is_refused_untouched(database_url, tmp_path):
    with Store(database_url) as store, store.atomic() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.sqlite*")}
    with pytest.raises(CdsError, match="newer release"):
        Store(database_url)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.sqlite*")} == before


def test_what_is_no_store_is_refused_untouched(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database, " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE theirs (x)")
    for name, cause in (("notes.txt", "is no store"), ("other.db", "another program")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(CdsError, match=f"{name}.*{cause}"):
            Store(f"sqlite:///{tmp_path / name}")
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize("url", ["nonsense", "mysql://u:secret@localhost/db", "sqlite://"])
def test_a_bad_url_is_explained_without_its_password(url):
    with pytest.raises(InputError, match="postgresql://") as refusal:
        Store(url)
    assert "secret" not in str(refusal.value)


def test_a_store_that_must_exist_is_not_made(database_url, tmp_path):
    with pytest.raises(InputError, match="there is no store at"):
        Store(database_url, create=False)
    assert list(tmp_path.iterdir()) == []
    Store(database_url).close()
    Store(database_url, create=False).close()

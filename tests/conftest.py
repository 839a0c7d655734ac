import gc
import os
import shutil
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from argon2 import PasswordHasher, profiles
from hypothesis import settings

from cds.cli import main, tune_process

tune_process()
# Without kept bytecode, each process that a test starts would compile the whole project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

# Each worker takes one file at a time. These go first, so that no worker is left alone with a long one at the end.
LONG_FILES = ("test_qualification.py", "test_docs.py", "test_compose.py", "test_templates.py", "test_optimizing.py")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays to the end, so the garbage collector need not search it again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONG_FILES)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside test material beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("../shared is not beside this checkout")
    return folder


@pytest.fixture(autouse=True)
def scratch_home(tmp_path, monkeypatch):
    """No test sees the user's own data."""
    monkeypatch.setenv("CDS_HOME", str(tmp_path / "cds-home"))
    monkeypatch.delenv("CDS_DATABASE_URL", raising=False)
    return tmp_path / "cds-home"


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `cds` in this process, in an empty folder: much quicker than a process for each."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["cds", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert code is None or (ended.value.code or 0) == code, out + err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture(scope="session", autouse=True)
def real_password_hasher():
    """The real hash is slow on purpose, so the tests use a cheap one. This gives the real one to put back."""
    from cds.store.accounts import users

    real, users._HASHER = users._HASHER, PasswordHasher.from_parameters(profiles.CHEAPEST)
    return real


class _StatementsByDatabaseKind(dict):
    """SQLAlchemy's keys begin with the engine's own dialect object. Here its class stands in for it."""

    def get(self, key, default=None):
        return super().get((type(key[0]), *key[1:]), default)

    def __setitem__(self, key, statement):
        super().__setitem__((type(key[0]), *key[1:]), statement)


@pytest.fixture(scope="session")
def _shared_statements():
    """Each test has a new engine, which would spend a sixth of the test's time on compiling the same SQL again."""
    from sqlalchemy import Engine, event

    def share(connection):
        connection.execution_options(compiled_cache=statements)

    statements = _StatementsByDatabaseKind()
    event.listen(Engine, "engine_connect", share)
    yield
    event.remove(Engine, "engine_connect", share)


@contextmanager
def _scratch_database(template="template1"):
    from sqlalchemy import create_engine, make_url

    server = os.environ.get("CDS_TEST_POSTGRES_URL")
    if not server:
        if os.environ.get("CI"):
            pytest.fail("CDS_TEST_POSTGRES_URL is not set, and in CI the PostgreSQL tests may not skip")
        pytest.skip("CDS_TEST_POSTGRES_URL names no PostgreSQL server")
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"cds_test_{uuid.uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture(scope="session")
def _new_postgres_store():
    """The name of a database to copy, which is much quicker than to run the migrations for every test."""
    from cds.store import Store

    with _scratch_database() as url:
        with Store(url) as made:
            name = made.engine.url.database
        yield name


@pytest.fixture(scope="session")
def _new_sqlite_store(tmp_path_factory):
    """A file to copy, likewise."""
    from cds.store import Store

    path = tmp_path_factory.mktemp("new-store") / "store.sqlite"
    Store(f"sqlite:///{path}").close()
    return path


@pytest.fixture
def postgres_url():
    """An empty PostgreSQL database."""
    with _scratch_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database, or that of `store` in a test that uses both."""
    with_store = "store" in request.fixturenames
    if request.param == "sqlite":
        if with_store:
            shutil.copy(request.getfixturevalue("_new_sqlite_store"), tmp_path / "store.sqlite")
        yield f"sqlite:///{tmp_path / 'store.sqlite'}"
    elif with_store:
        with _scratch_database(request.getfixturevalue("_new_postgres_store")) as url:
            yield url
    else:
        yield request.getfixturevalue("postgres_url")


@pytest.fixture
def store(database_url, _shared_statements):
    """A new store, once on each database."""
    from cds.store import Store

    with Store(database_url) as opened:
        yield opened


@pytest.fixture
def sqlite_store(_new_sqlite_store, _shared_statements):
    """The default store in the scratch data folder: the one that a `cds` command started by the test opens."""
    from cds import home
    from cds.store import Store

    path = Path(home.database_url().removeprefix("sqlite:///"))
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        shutil.copy(_new_sqlite_store, path)
    with Store() as opened:
        yield opened

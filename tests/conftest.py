import os
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside test material beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("../shared is not beside this checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def bytecode_cache(tmp_path_factory):
    """Where Python may not keep bytecode beside the source, the processes that tests start keep it in a scratch folder.

    Each would otherwise compile the whole project again, which takes about as long as most commands do.
    """
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("PYTHONDONTWRITEBYTECODE"):
            folder = tmp_path_factory.getbasetemp()
            of_all_workers = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
            patch.delenv("PYTHONDONTWRITEBYTECODE")
            patch.setenv("PYTHONPYCACHEPREFIX", str(of_all_workers / "bytecode"))
        yield


@pytest.fixture(autouse=True)
def scratch_home(tmp_path, monkeypatch):
    """No test sees the user's own data."""
    monkeypatch.setenv("CDS_HOME", str(tmp_path / "cds-home"))
    monkeypatch.delenv("CDS_DATABASE_URL", raising=False)
    return tmp_path / "cds-home"


@contextmanager
def _scratch_database():
    from sqlalchemy import create_engine, make_url

    server = os.environ.get("CDS_TEST_POSTGRES_URL")
    if not server:
        if os.environ.get("CI"):
            pytest.fail("CDS_TEST_POSTGRES_URL is not set, and in CI the PostgreSQL tests may not skip")
        pytest.skip("CDS_TEST_POSTGRES_URL names no PostgreSQL server")
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"cds_test_{uuid.uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture
def postgres_url():
    """An empty PostgreSQL database."""
    with _scratch_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres_url")
    return f"sqlite:///{tmp_path / 'store.sqlite'}"


@pytest.fixture
def store(database_url):
    """A new store, once on each database."""
    from cds.store import Store

    with Store(database_url) as opened:
        yield opened


@pytest.fixture
def sqlite_store():
    """The default store in the scratch data folder: the one that a `cds` command started by the test opens."""
    from cds.store import Store

    with Store() as opened:
        yield opened

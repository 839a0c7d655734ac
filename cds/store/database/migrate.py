"""Moving a store between schemas and databases: making it, copying it, and upgrading it after a backup."""

import sqlite3
import threading
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, Engine, MetaData, func, inspect, select, text

from cds.errors import CdsError, NotFoundError
from cds.home import home
from cds.store.database import engines

SCRIPTS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x636473  # any number: PostgreSQL's advisory lock for one migration at a time
_ALEMBIC_IN_USE = threading.Lock()  # it keeps its context in module globals


def revisions() -> list[str]:
    """From the file names, since importing Alembic would slow every command."""
    return sorted(path.name.split("_")[0] for path in (SCRIPTS / "versions").glob("[0-9]*.py"))


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.execute(text("SELECT version_num FROM alembic_version")).scalar()


def require_store(engine: Engine) -> None:
    if engine.dialect.name != "sqlite" or Path(str(engine.url.database)).is_file():  # connecting would make the file
        with engine.connect() as connection:
            if revision_of(connection) is not None:
                return
    raise NotFoundError(f"there is no store at {engines.shown(engine.url)}")


def bring_up_to_date(engine: Engine) -> None:
    path = Path(str(engine.url.database)) if engine.dialect.name == "sqlite" else None
    if path:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with engine.connect() as connection:
        found = revision_of(connection)
        foreign = found is None and bool(inspect(connection).get_table_names())
    name = engines.shown(engine.url)
    if found == revisions()[-1]:
        return
    if foreign:
        raise CdsError(f"{name} holds another program's tables and was left untouched: give the store its own database")
    if found is not None and found not in revisions():
        raise CdsError(f"{name} was written by a newer release (schema {found}) and was left untouched: upgrade cds-gc")
    if found is not None:
        folder = path.parent if path else home()
        folder.mkdir(parents=True, exist_ok=True)
        copy_out(engine, folder / f"before-upgrade-{found}-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.sqlite")
    if path:
        use_write_ahead_log(path)
    upgrade(engine, "head")


def use_write_ahead_log(path: Path) -> None:
    """Readers then never block a writer. SQLite does not wait for the lock that the switch needs, so we do."""
    for attempts_left in range(100, -1, -1):
        try:
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not attempts_left or "locked" not in str(error):
                raise
            time.sleep(0.1)


def upgrade(engine: Engine, revision: str) -> None:
    """All steps in one transaction, so that a failure leaves the store as it was."""
    from alembic import command, config

    settings = config.Config()
    settings.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    with _ALEMBIC_IN_USE, engine.execution_options(writer=True).begin() as connection:
        if engine.dialect.name == "postgresql":
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        settings.attributes["connection"] = connection
        command.upgrade(settings, revision)


def copy_out(engine: Engine, target: Path) -> None:
    """The store at one moment, at whatever schema it has, as a new SQLite file. Writers go on meanwhile."""
    if engine.dialect.name == "sqlite":
        with closing(sqlite3.connect(str(engine.url.database), timeout=30)) as source:
            source.execute("VACUUM INTO ?", (str(target),))
        return
    copy = engines.connect(engines.sqlite_url(target))
    try:
        with engines.snapshot(engine) as reader:
            upgrade(copy, str(revision_of(reader)))
            with copy.begin() as writer:
                copy_rows(reader, writer)
    finally:
        copy.dispose()


def copy_rows(source: Connection, target: Connection) -> None:
    """Between two stores at the same schema. The target's tables are emptied first."""
    found = MetaData()
    found.reflect(source)
    tables = [table for table in found.sorted_tables if table.name != "alembic_version"]
    wanted = MetaData()
    wanted.reflect(target)
    for table in reversed(tables):
        target.execute(wanted.tables[table.name].delete())
    for table in tables:
        batch = 10 if "data" in table.c else 500  # raw data comes in large rows
        rows = source.execute(table.select().order_by(*table.primary_key).execution_options(yield_per=batch))
        for chunk in rows.mappings().partitions():
            target.execute(wanted.tables[table.name].insert(), [dict(row) for row in chunk])
        if target.dialect.name == "postgresql" and "id" in table.c:
            counter = func.pg_get_serial_sequence(table.name, "id")
            target.execute(select(func.setval(counter, func.max(wanted.tables[table.name].c.id))))

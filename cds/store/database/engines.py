"""Connecting to SQLite or PostgreSQL, and putting their failures into our words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from cds.errors import CdsError, InputError, StoreUnavailableError

_SQLITE = "sqlite:///"
_URL_FORMS = "write sqlite:///PATH or postgresql://USER@HOST/DATABASE"


def parse_url(text: str) -> URL:
    """A SQLite path is taken letter for letter, since `%` and `?` may be part of a folder's name."""
    if text.startswith(_SQLITE) and (path := text.removeprefix(_SQLITE)) not in ("", ":memory:"):
        return sqlite_url(Path(path))
    try:
        url = make_url(text.replace("postgres://", "postgresql://", 1))
    except (exc.ArgumentError, ValueError):
        raise InputError(f"CDS_DATABASE_URL is no database URL: {_URL_FORMS}") from None
    if url.get_backend_name() != "postgresql":
        raise InputError(f"{shown(url)} cannot be a store: {_URL_FORMS}")
    return url.set(drivername="postgresql+psycopg")


def url_text(url: URL) -> str:
    """What `parse_url` takes back, password and all."""
    return f"{_SQLITE}{url.database}" if url.drivername == "sqlite" else url.render_as_string(hide_password=False)


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path.expanduser().absolute()))


def shown(url: URL) -> str:
    """For messages: no password, wherever in the URL it was."""
    return str(url.database) if url.drivername == "sqlite" else url.set(query={}).render_as_string(hide_password=True)


def connect(url: URL, wait_s: float = 30) -> Engine:
    """`wait_s` is how long a writer waits for another."""
    if url.drivername != "sqlite":
        settings = {"connect_timeout": 10, "options": f"-c timezone=UTC -c lock_timeout={int(wait_s * 1000)}"}
        try:
            return create_engine(url, connect_args=settings, pool_pre_ping=True, max_overflow=20, hide_parameters=True)
        except ImportError:
            raise InputError('PostgreSQL needs the extra `postgres`: pip install ".[postgres]"') from None
    engine = create_engine(url, connect_args={"timeout": wait_s}, max_overflow=-1, hide_parameters=True)
    event.listen(engine, "connect", _set_up_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _set_up_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # we say BEGIN ourselves, so that reads and DDL are transactions too
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)  # not ASCII alone


def _begin_sqlite(connection: Connection) -> None:
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writer") else "BEGIN")


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """A connection that sees the store at one moment, and blocks no writer."""
    with engine.connect() as connection:
        if engine.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


@contextmanager
def explained(url: URL) -> Iterator[None]:
    try:
        yield
    except (exc.DataError, OverflowError, UnicodeEncodeError) as error:
        raise InputError(f"the store cannot hold this value: {cause(error)}") from error
    except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, sqlite3.OperationalError) as error:
        raise StoreUnavailableError(f"the store {shown(url)} is unavailable: {cause(error)}") from error
    except (exc.DatabaseError, sqlite3.DatabaseError) as error:
        raise CdsError(f"the store {shown(url)} is damaged, or is no store: {cause(error)}") from error


def cause(error: Exception) -> str:
    return str(getattr(error, "orig", None) or error).splitlines()[0]

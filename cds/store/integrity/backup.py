"""Backups. A backup is one SQLite file, whichever database it came from, and restores into either."""

import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import select

from cds.errors import CdsError, ConflictError, InputError
from cds.store.access import Actor
from cds.store.data.epochs import begin_epoch
from cds.store.database import engines, migrate, schema
from cds.store.database.store import Store
from cds.store.integrity.verify import Verification, verify

_SQLITE_MAGIC = b"SQLite format 3\x00"


def back_up(store: Store, target: Path) -> Verification:
    """Safe while a run is writing. The file appears whole or not at all; what the copy verifies as comes back."""
    if target.exists():
        raise InputError(f"{target}: it exists already, and a backup never overwrites")
    if not target.absolute().parent.is_dir():
        raise InputError(f"{target}: its folder does not exist")
    with tempfile.TemporaryDirectory(dir=target.absolute().parent, prefix=".backup-") as folder:
        copy = Path(folder, "copy.sqlite")
        with engines.explained(store.engine.url):
            migrate.copy_out(store.engine, copy)
        with Store(f"sqlite:///{copy}") as opened:
            found = verify(opened)
        with closing(sqlite3.connect(copy)) as connection, connection:
            connection.execute("UPDATE ledger SET is_backup = 1")
        copy.chmod(0o600)
        copy.replace(target)
    return found


def restore(store: Store, actor: Actor, source: Path, *, accept_damage: bool = False) -> Verification:
    """Into an empty store only, which begins a new epoch. The backup is never changed, even if it needs migrating."""
    if not source.is_file():
        raise InputError(f"{source}: no such file")
    with source.open("rb") as file:
        if file.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC:
            raise InputError(f"{source}: this is no backup of a store")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(source, Path(folder, "backup.sqlite")))
        with suppress(FileNotFoundError):  # a store's own file, as after a crash, has its last commits in this log
            shutil.copyfile(f"{source}-wal", f"{copy}-wal")
        try:
            with Store(f"sqlite:///{copy}", create=False) as backup:
                found = verify(backup)
                if found.problems and not accept_damage:
                    raise InputError(
                        f"{copy} does not verify ({found.problems[0]}); --accept-damage restores it anyway"
                    )
                _copy_in(store, actor, backup, source.name, found)
        except ConflictError:
            raise
        except CdsError as error:
            raise InputError(str(error).replace(str(copy), str(source))) from None
    return found


def _copy_in(store: Store, actor: Actor, backup: Store, name: str, found: Verification) -> None:
    with store.write(actor, "store restored") as tx, backup.read() as reader:
        # An installer may have made tokens before anyone could restore. The backup's own take their place.
        if tx.connection.scalar(select(schema.audit.c.id).where(schema.audit.c.action != "token created").limit(1)):
            raise ConflictError(f"{store.name} is not empty: point CDS_DATABASE_URL or CDS_HOME at a new store")
        try:
            migrate.copy_rows(reader, tx.connection)
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{name} holds a value that no store can take, so nothing was restored: {error}") from None
        if store.engine.dialect.name == "postgresql":
            tx.connection.exec_driver_sql("ANALYZE")  # with no statistics it scans whole tables
        begin_epoch(tx)
        tx.about("the store", backup=name, head=found.head, problems=len(found.problems))

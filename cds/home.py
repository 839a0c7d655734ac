"""Where the user's data lives."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """The data folder, which `CDS_HOME` moves. It may not exist yet."""
    return Path(os.environ.get("CDS_HOME") or user_data_path("cds-gc", appauthor=False)).expanduser().absolute()


def database_url() -> str:
    return os.environ.get("CDS_DATABASE_URL") or f"sqlite:///{home() / 'cds.sqlite'}"


@contextmanager
def scratch_home() -> Iterator[Path]:
    """A temporary data folder. The environment names it meanwhile, so the user's own data is out of reach."""
    before = {name: os.environ.pop(name, None) for name in ("CDS_HOME", "CDS_DATABASE_URL")}
    try:
        with tempfile.TemporaryDirectory(prefix="cds-scratch-", ignore_cleanup_errors=True) as folder:
            os.environ["CDS_HOME"] = folder
            yield Path(folder)
    finally:
        os.environ.pop("CDS_HOME", None)
        os.environ.update({name: value for name, value in before.items() if value is not None})

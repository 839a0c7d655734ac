"""Where the user's data lives."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """The data folder, which `CDS_HOME` moves. It may not exist yet."""
    return Path(os.environ.get("CDS_HOME") or user_data_path("cds-gc", appauthor=False)).expanduser().absolute()


def database_url() -> str:
    return os.environ.get("CDS_DATABASE_URL") or f"sqlite:///{home() / 'cds.sqlite'}"

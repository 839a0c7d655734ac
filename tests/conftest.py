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


@pytest.fixture(autouse=True)
def scratch_home(tmp_path, monkeypatch):
    """No test sees the user's own data."""
    monkeypatch.setenv("CDS_HOME", str(tmp_path / "cds-home"))
    monkeypatch.delenv("CDS_DATABASE_URL", raising=False)
    return tmp_path / "cds-home"

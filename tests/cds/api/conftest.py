import pytest
from argon2 import PasswordHasher, profiles

from tests.cds.cli.conftest import command  # noqa: F401


@pytest.fixture(autouse=True)
def quick_passwords(monkeypatch):
    """The real hash is slow on purpose. The store's own tests use it."""
    monkeypatch.setattr("cds.store.accounts.users._HASHER", PasswordHasher.from_parameters(profiles.CHEAPEST))

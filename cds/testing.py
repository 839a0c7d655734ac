"""Fixtures for other people's tests. In conftest.py: `pytest_plugins = ["cds.testing"]`."""

from collections.abc import Iterator

import pytest

from cds.sandbox import RunningCds, running_cds

__all__ = ["cds_seed", "cds_server"]


@pytest.fixture
def cds_seed() -> int:
    """Override or parametrize this fixture for other noise."""
    return 0


@pytest.fixture
def cds_server(cds_seed: int) -> Iterator[RunningCds]:
    """A `cds.sandbox.running_cds` for the length of the test."""
    with running_cds(cds_seed) as running:
        yield running

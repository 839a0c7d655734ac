"""Fixtures for other people's tests. In conftest.py: `pytest_plugins = ["cds.testing"]`."""

from collections.abc import Iterator
from typing import Any

import pytest

from cds.sandbox import FilePath, RunningCds, running_cds

__all__ = ["cds_compounds", "cds_methods", "cds_seed", "cds_server"]


@pytest.fixture
def cds_seed() -> int:
    """Override or parametrize this fixture for other noise."""
    return 0


@pytest.fixture
def cds_compounds() -> list[FilePath]:
    """Override this fixture to give the CDS your own tables of compounds."""
    return []


@pytest.fixture
def cds_methods() -> list[FilePath]:
    """Override this fixture to give the CDS your own method files."""
    return []


@pytest.fixture
def cds_server(cds_seed: int, request: pytest.FixtureRequest) -> Iterator[RunningCds]:
    """A `cds.sandbox.running_cds` for the length of the test."""
    compounds, methods = (_files(request, name) for name in ("cds_compounds", "cds_methods"))
    with running_cds(cds_seed, compounds=compounds, methods=methods) as running:
        yield running


def _files(request: pytest.FixtureRequest, fixture: str) -> Any:
    try:
        return request.getfixturevalue(fixture)
    except pytest.FixtureLookupError as error:  # a test may import cds_server and cds_seed alone
        if error.argname != fixture:
            raise
        return []

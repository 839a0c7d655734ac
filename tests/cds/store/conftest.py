from tests.cds.cli.conftest import command  # noqa: F401

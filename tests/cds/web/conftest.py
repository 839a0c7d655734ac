from contextlib import ExitStack

import httpx
import pytest

from cds.server import serving
from cds.store.accounts import tokens, users
from tests.cds.api import lab


@pytest.fixture
def site(sqlite_store):
    with serving(sqlite_store, background=False) as url:
        yield url


@pytest.fixture
def link(sqlite_store):
    """Gives the path of a log-in link for the user named after a role, who is added if need be."""

    def make(role):
        known = {user.name: user for user in users.list_users(sqlite_store)}
        user = known.get(role) or users.create_user(sqlite_store, lab.ADMIN, role, role, None)
        return f"/login/link?token={tokens.create_login_link(sqlite_store, lab.ADMIN, user.id)}"

    return make


@pytest.fixture
def visit(site, link):
    """Gives an HTTP client that is logged in with a role, or not at all."""
    with ExitStack() as clients:

        def connect(role=None):
            headers = {"X-Requested-With": "cds", "Accept": "text/html"}
            client = httpx.Client(base_url=site, headers=headers, timeout=120, verify=False, trust_env=False)
            clients.enter_context(client)
            if role:
                client.get(link(role))
            return client

        yield connect

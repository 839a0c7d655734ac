from contextlib import ExitStack

import httpx
import pytest

from cds.server import serving
from cds.store import Store
from cds.store.accounts import tokens, users
from cds.web.pages import add_pages, start_caches
from tests.cds.api import lab


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Its application and its address. To start one for each test, and fill a browser's cache, takes too long."""
    apps = []
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.setattr("cds.server.add_pages", lambda app: (add_pages(app), apps.append(app)))
        unused = stack.enter_context(Store(f"sqlite:///{tmp_path_factory.mktemp('server') / 'store.sqlite'}"))
        url = stack.enter_context(serving(unused, background=False))
        patch.undo()
        yield apps[0], url


@pytest.fixture
def site(server, sqlite_store):
    """The address of the server, which serves this test's store."""
    app, url = server
    app.state.store = sqlite_store
    start_caches(app)
    return url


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

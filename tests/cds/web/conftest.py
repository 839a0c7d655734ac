import os
from contextlib import ExitStack

import httpx
import pytest

from benchmarks.pages.chromium import MISSING, find_chromium, running_chromium
from cds.server import serving
from cds.store.accounts import tokens, users
from tests.cds.api import lab

PATIENCE_MS = 120_000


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


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright keeps an event loop running in this thread, which other tests must not meet."""
    if (path := find_chromium()) is None:
        if os.environ.get("CI"):
            pytest.fail(f"{MISSING}; in CI the browser tests may not skip")
        pytest.skip(f"browser tests skipped: {MISSING}")
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_MS)
    with running_chromium(path) as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails the test on a console error that is left in `page.errors`, and on a request to a second host."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo") as context:
        context.set_default_timeout(PATIENCE_MS)
        page, hosts = context.new_page(), set()
        page.errors = []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("dialog", lambda dialog: (page.errors.append(f"asked: {dialog.message}"), dialog.accept()))
        context.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        yield page
    assert page.errors == []
    assert [host.partition(":")[0] for host in hosts] == ["127.0.0.1"]

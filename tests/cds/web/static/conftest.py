import os

import pytest

from benchmarks.pages.chromium import MISSING, find_chromium, running_chromium

PATIENCE_MS = 120_000


@pytest.fixture(scope="package")
def window():
    """For this folder only: Playwright keeps an event loop running in this thread, which other tests must not meet.

    The tests share the window, since opening one costs more than most of them do.
    """
    if (path := find_chromium()) is None:
        if os.environ.get("CI"):
            pytest.fail(f"{MISSING}; in CI the browser tests may not skip")
        pytest.skip(f"browser tests skipped: {MISSING}")
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_MS)
    with running_chromium(path) as running:
        context = running.new_context(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo")
        context.set_default_timeout(PATIENCE_MS)
        context.new_page()  # a window closes with its last tab
        yield context


@pytest.fixture
def page(window):
    """A new tab. A console error that is left in `page.errors` fails the test.

    So does a request to another host, since the pages' content security policy makes that such an error.
    """
    window.clear_cookies()
    window.set_offline(False)
    with window.new_page() as page:
        page.errors = []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("dialog", lambda dialog: (page.errors.append(f"asked: {dialog.message}"), dialog.accept()))
        yield page
    assert page.errors == []

import pytest

from tests.cds.api import lab
from tests.cds.clock import moved_clock


def test_a_stranger_is_sent_to_log_in_and_then_back(sqlite_store, visit):
    lab.add_user(sqlite_store, "analyst", "analyst")
    browser = visit()
    form = browser.get("/sequences?state=done", follow_redirects=True)
    assert form.url.path == "/login"
    assert 'data-then="/sequences?state=done"' in form.text
    assert browser.get("/pages/traces/1").status_code == 401
    assert browser.post("/login", json={"name": "analyst", "password": "not the password"}).status_code == 401

    cookie = browser.post("/login", json={"name": "analyst", "password": lab.PASSWORD}).headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie
    assert browser.get("/sequences").status_code == 200


def test_logging_out_ends_the_session_itself(visit):
    browser, copy = visit("viewer"), visit()
    copy.cookies.update(browser.cookies)
    assert copy.get("/pages/session").json() == {"logged_in": True, "alerts": []}
    browser.post("/logout")
    assert copy.get("/pages/session").json() == {"logged_in": False, "alerts": []}


def test_a_link_works_once(visit, link):
    path, first, second = link("analyst"), visit(), visit()
    assert first.get(path, follow_redirects=True).url.path == "/results"
    assert first.get(path, follow_redirects=True).url.path == "/results"
    refused = second.get(path)
    assert refused.status_code == 401
    assert "used or has expired" in refused.text


@pytest.mark.parametrize("target", ["//example.invalid", "https://example.invalid", "/\\example.invalid", "/\t/x"])
def test_logging_in_never_leads_to_another_site(visit, target):
    assert visit("viewer").get("/login", params={"next": target}).headers["location"] == "/"


def test_every_write_of_the_pages_refuses_another_site(visit):
    browser = visit("admin")
    writes = ["/logout", "/pages/password", "/pages/grid/check", "/pages/methods/check", "/pages/injections/1/preview"]
    for path in ["/login", *writes]:
        body = {"name": "admin", "password": lab.PASSWORD}
        assert browser.post(path, json=body, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403, path
    assert browser.get("/results").status_code == 200


def test_a_new_password_keeps_this_browser_and_ends_the_others(visit):
    here, elsewhere = visit("reviewer"), visit("reviewer")
    assert "Set a password" in here.get("/account").text
    assert here.post("/pages/password", json={"password": lab.PASSWORD}).status_code == 204
    assert "Current password" in here.get("/account").text
    assert elsewhere.get("/account").status_code == 303
    assert here.post("/pages/password", json={"password": "another long one", "current": "wrong"}).status_code == 403


def test_polling_does_not_keep_a_session_alive_but_keys_and_clicks_do(visit):
    idle, used = visit("viewer"), visit("viewer")
    for minutes in (20, 40):
        with moved_clock(minutes=minutes):
            states = [
                browser.get("/pages/session", params={"active": active}, headers={"Accept": "*/*"}).json()["logged_in"]
                for browser, active in ((idle, False), (used, True))
            ]
    assert states == [False, True]


def test_a_reviewer_verifies_the_store_and_an_analyst_does_not(sqlite_store, visit):
    reviewer = visit("reviewer")
    assert "No record was changed" in reviewer.get("/audit/verification").text
    assert visit("analyst").get("/audit/verification").status_code == 403
    with sqlite_store.atomic() as connection:
        connection.exec_driver_sql("UPDATE users SET role = 'admin' WHERE name = 'analyst'")
    assert "Users row 2 was changed" in reviewer.get("/audit/verification").text

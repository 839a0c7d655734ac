import re

from playwright.sync_api import expect

from cds.store.accounts import tokens
from tests.cds.api import lab
from tests.cds.web.static.gestures import button, follow


def test_an_admin_who_came_by_link_sets_a_password_and_manages_users_and_tokens(sqlite_store, site, link, page):
    page.goto(f"{site}{link('admin')}&next=/account")
    page.locator("[name=password]").fill(lab.PASSWORD)
    page.get_by_label("New password again").fill(lab.PASSWORD + "!")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The two passwords differ")).to_be_visible()
    page.get_by_label("New password again").fill(lab.PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Current password")).to_be_visible()

    follow(page, "Users and tokens")
    button(page, "Add a user…").click()
    page.keyboard.insert_text("Аналитик")
    page.keyboard.press("Enter")
    expect(page.get_by_role("rowheader", name="Аналитик")).to_be_visible()
    page.wait_for_load_state()
    button(page, "Create a token…").click()
    page.keyboard.insert_text("LIMS")
    page.keyboard.press("Enter")
    expect(page.locator("#secret input")).to_have_value(re.compile("^cds_"))
    assert tokens.authenticate(sqlite_store, page.locator("#secret input").input_value()).role == "lims"
    with page.expect_navigation():
        button(page, "Done").click()
    button(page, "Revoke…").click()
    button(page, "Revoke").click()
    expect(page.get_by_text("Revoked")).to_be_visible()

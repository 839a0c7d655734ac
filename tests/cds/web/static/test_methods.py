import re

from playwright.sync_api import expect

from cds.store.data.method_versions import list_versions
from tests.cds.api import lab
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button, follow


def test_a_method_is_copied_and_its_oven_redraws_the_prediction(sqlite_store, site, link, page):
    lab.add_method(sqlite_store)
    page.goto(f"{site}{link('analyst')}&next=/methods")
    follow(page, "Copy solvents")
    summary, text = page.locator("#predicted"), page.get_by_label("Method file")
    expect(summary).to_contain_text(f"Last peak at {lab.TIMES_S['toluene'] / 60:.3f} min")
    label = page.locator("#prediction > svg text", has_text="toluene")
    before = label.get_attribute("transform")
    page.get_by_label("Start, temperature").fill("80")
    page.keyboard.press("Tab")
    expect(text).to_have_value(re.compile("initial_c = 80"))
    expect(label).not_to_have_attribute("transform", before)
    valid = text.input_value()
    page.get_by_role("tab", name="File").click()
    text.fill(valid + "= broken")
    expect(page.locator("#problem")).to_contain_text("not valid TOML")
    expect(button(page, "Save…")).to_be_disabled()
    text.fill(valid)
    button(page, "Save…").click()
    gestures.give_reason(page, "quicker")
    page.wait_for_url("**/methods/solvents-copy")
    assert [version.text for version in list_versions(sqlite_store, "solvents-copy")] == [valid]

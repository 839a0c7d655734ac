import re

import pytest
from playwright.sync_api import expect

from cds.store.data.injections import current_integration
from cds.store.data.results import current_results
from tests.cds.api import lab
from tests.cds.processing.changes.test_decisions import held_lot
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button


def test_manual_integration_by_keyboard_and_by_handle(sqlite_store, site, link, page):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store))
    page.goto(f"{site}{link('analyst')}&next=/results/{result.id}")
    gestures.wait_for_chart(page)
    peaks, edits, apex_s = page.locator("#peaks tbody tr"), page.locator("#edits li"), lab.TIMES_S["benzene"]
    for key in ("n", "m", "Shift+ArrowLeft", "Control+ArrowRight", "Delete"):
        page.keyboard.press(key)
    expect(edits).to_have_text([re.compile("^End of"), re.compile("^Start of"), re.compile("deleted")])
    expect(peaks).to_have_count(1)
    page.keyboard.press("Control+z")
    expect(peaks).to_have_count(2)
    button(page, "Back to automatic").click()
    expect(button(page, "Save the integration")).to_be_disabled()

    page.get_by_label("At (min)").fill("0.01")
    button(page, "Split").click()
    expect(page.locator("#edit-fault")).not_to_be_empty()
    page.get_by_label("At (min)").fill(f"{apex_s / 60:.5f}")
    button(page, "Split").click()
    expect(peaks).to_have_count(3)
    button(page, "Undo").click()
    expect(peaks).to_have_count(2)

    peaks.first.click()
    page.locator(".handle[data-end=end]").hover()
    page.mouse.down()
    page.mouse.move(*gestures.place_of(page, apex_s + 0.75, 5), steps=3)
    page.mouse.up()
    expect(edits).to_have_text([re.compile("^End of")])
    gestures.give_reason(page, "a tail")
    expect(page.get_by_text("version 2").first).to_be_visible()
    stored = current_integration(sqlite_store, result.injections[0].trace_id).integration
    assert stored.peaks[0].end_s == pytest.approx(apex_s + 0.75, abs=0.1)


def test_a_held_result_is_settled_on_its_page(sqlite_store, site, link, page):
    held = held_lot(sqlite_store)
    page.goto(site + link("analyst"))
    page.goto(f"{site}/results/{held.id}")
    expect(page.locator(".notice", has_text="ethanol is not detected, but")).to_be_visible()
    expect(page.get_by_role("button", name="Accept…")).to_have_count(0)
    page.locator("#peaks tbody tr").first.click()
    page.get_by_role("button", name="Name a peak…").click()
    page.locator("#name-peak").get_by_label("Reason").fill("confirmed by a spike")
    page.get_by_role("button", name="Name the peak").click()
    expect(page.get_by_text("version 2").first).to_be_visible()
    assert current_results(sqlite_store, held.sequence_id)[-1].results[0].reported == "25.00"

    page.get_by_role("button", name="Name a peak…").click()
    page.get_by_role("button", name="Automatic names…").click()
    page.locator("#ask").get_by_label("Reason").fill("the spike was another vial")
    page.locator("#ask .primary").click()
    expect(page.get_by_text("version 3").first).to_be_visible()

    page.goto(site + link("reviewer"))
    page.goto(f"{site}/samples/{held.sample_id}/result")
    page.locator("#peaks tbody tr").first.click()
    page.get_by_role("button", name="Accept…").click()
    page.locator("#ask").get_by_label("Reason").fill("it is a ghost")
    page.locator("#ask .primary").click()
    expect(page.get_by_role("button", name="Approve…")).to_be_visible()
    assert current_results(sqlite_store, held.sequence_id)[-1].status == "reportable"

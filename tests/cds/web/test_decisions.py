from playwright.sync_api import expect

from cds.store.data.results import current_results
from tests.cds.processing.changes.test_decisions import held_lot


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

"""Reviewing a whole sequence, in a real Chromium."""

import openpyxl
import pytest
from playwright.sync_api import expect

from cds.processing.changes.revisions import set_aside_injection
from cds.store.data.results import current_results
from tests.cds.api import lab
from tests.cds.presentation.batch import batch, with_sample
from tests.cds.small_lab import sample
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import OVERLAYS, SIGNAL, VIEW, button, follow

NAME = "<img src=x onerror=alert(1)>=Проба"


def shown(page, injection_id):
    page.wait_for_selector(f'#chromatogram[data-injection="{injection_id}"]')


def test_forty_injections_are_reviewed_changed_exported_and_approved_in_few_clicks(sqlite_store, site, link, page):
    lots = [sample(f"lot {number}", 12 + number / 2) for number in range(34)]
    batch(sqlite_store, [*lots, sample("trace", 2), sample(NAME, 25), with_sample(sample("mistyped", 26), type="x")])
    lab.add_user(sqlite_store, "reviewer", "reviewer")
    clicks = []
    page.expose_function("clicked", lambda: clicks.append(1))
    page.add_init_script("addEventListener('pointerdown', () => clicked(), true)")
    page.goto(f"{site}{link('analyst')}&next=/sequences")
    follow(page, "batch")
    follow(page, "Chromatograms")

    gestures.zoom_to(page, "ethanol")
    page.get_by_label("Overlay standard 40").check()
    page.get_by_role("tab", name="Details").click()
    page.wait_for_function(f"() => {OVERLAYS}.length === 1")
    view = page.evaluate(VIEW)
    for injection_id in range(2, 40):
        page.keyboard.press("]")
        shown(page, injection_id)
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page.get_by_role("tab", selected=True)).to_have_text("Details")
    assert (page.evaluate(VIEW), page.evaluate(f"{OVERLAYS}.length")) == (view, 1)
    tallest = page.evaluate(f"Math.max(...{SIGNAL}.y)")
    assert tallest == pytest.approx(5 + 2500 / 2.5066, rel=1e-3)
    expect(page.locator("#curve .shown title")).to_contain_text("This sample: 25.0")
    page.keyboard.press("]")
    shown(page, 40)

    follow(page, "Integration settings")
    expect(page.locator("#chromatogram > svg text")).to_have_text("ethanol")
    page.get_by_label("Minimum area (pA × s)", exact=True).click()
    page.get_by_label("Minimum area (pA × s)", exact=True).fill("500")
    page.keyboard.press("Tab")
    expect(page.locator("#moved")).to_contain_text("1 of 40 results would change")
    expect(page.locator("#moved tbody tr").last).to_contain_text("2.00 ND")
    expect(page.locator("#moved tr.failed")).to_contain_text("Not reportable")  # a run with no peak at all is held
    page.get_by_role("textbox", name="Reason").click()
    gestures.give_reason(page, "ghost peaks")
    page.wait_for_url("**/summary")
    expect(page.locator("#summary tr", has_text="trace")).to_contain_text("ND")
    expect(page.locator("#summary tr.failed")).to_contain_text(["Not reportable", "no sample type"])

    page.get_by_text("Export and print").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Summary for Excel").click()
    with download.value.path().open("rb") as file:
        rows = list(openpyxl.load_workbook(file).worksheets[0].values)
    assert (len(rows), rows[-2][0], rows[-2][4], rows[-2][6]) == (41, NAME, 2, 25)

    button(page, "Log out").click()
    gestures.log_in(page, "reviewer")
    follow(page, "Sequences")
    follow(page, "batch")
    follow(page, "Summary")
    button(page, "Sign the results…").click()
    expect(page.locator("#to-sign")).to_contain_text("38 results will each get a signature")
    page.keyboard.insert_text(lab.PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("main .notice[role=status]")).to_contain_text(
        "Signed: 38 results. Left out: 2.trace: it is not reportable"
    )
    assert [len(result.signatures) for result in current_results(sqlite_store, 1)] == [1] * 37 + [0, 1, 0]
    assert 10 < len(clicks) < 25


def test_an_injection_that_no_result_uses_is_among_the_steps(sqlite_store, site, link, page):
    _, gone, _ = batch(sqlite_store, [sample("before", 20), sample("gone", 25), sample("after", 30)])
    set_aside_injection(sqlite_store, lab.ADMIN, gone.injections[0].id, "no vial")
    page.goto(f"{site}{link('analyst')}&next=/injections/4")
    shown(page, 4)
    page.keyboard.press("]")
    expect(page.get_by_text("This injection is set aside")).to_be_visible()
    page.keyboard.press("]")
    shown(page, 6)
    expect(page.locator("#amounts")).to_contain_text("30.00")


def test_peaks_overlays_and_the_curve_lead_to_each_other(sqlite_store, site, link, page):
    results = batch(sqlite_store, [*(sample(f"lot {n}", 20 + n) for n in range(4)), sample(NAME, 30)])
    page.goto(f"{site}{link('analyst')}&next=/results/{results[-1].id}")
    gestures.wait_for_chart(page)
    for key in ("n", "m", "Shift+ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#edits li")).to_contain_text("End of")
    gestures.give_reason(page, "a tail")
    expect(page.get_by_text("! Integrated manually")).to_be_visible()

    follow(page, "Peak by peak")
    expect(page.locator(".gallery a").first).to_contain_text(f"8. {NAME}")
    expect(page.locator(".gallery a").first).to_contain_text("An analyst changed the baseline")
    expect(page.locator(".gallery .area")).to_have_count(8)
    page.locator(".gallery a").last.click()
    shown(page, 7)
    expect(page.locator("#peaks tr.selected")).to_contain_text("ethanol")

    page.get_by_label("Overlay all").check()
    page.wait_for_function(f"() => {OVERLAYS}.length === 7")
    button(page, "Stack").click()
    page.wait_for_function(f"() => new Set({OVERLAYS}.map(({{ y }}) => Math.round(y[0]))).size === 8")
    page.locator("#curve .marker", has_text="standard 20").click()
    shown(page, 2)

    # Unsaved edits are not lost by a step without a question, and do not follow to the next injection.
    for key in ("m", "Shift+ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#edits li")).to_contain_text("End of")
    page.keyboard.press("PageDown")
    shown(page, 3)
    assert page.errors.pop() == "asked: Discard the unsaved edits?"
    page.keyboard.press("m")
    expect(page.locator("#edits li")).to_contain_text("None")

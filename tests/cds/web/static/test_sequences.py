import re

import pytest
from playwright.sync_api import expect

from cds.store.data.results import current_results
from tests.cds.api import lab
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button, follow


def test_a_dropped_file_is_analysed_and_a_standard_excluded(sqlite_store, site, link, page):
    standards = [(lab.row(f"<b>{n}</b>", "standard"), dict.fromkeys(lab.STANDARD, n)) for n in (10, 20)]
    lab.run(sqlite_store, standards, standards=0)
    page.goto(f"{site}{link('analyst')}&next=/sequences")
    gestures.drop(page, "drum 7.csv", lab.trace_csv({"benzene": 3}).replace(b"signal", b"signal (pA)"))
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_label("Files")).to_have_value(re.compile("drum 7.csv$"))
    dialog.get_by_label("Method").select_option("solvents")
    dialog.get_by_label("Calibration").select_option("1")
    dialog.get_by_label("dilution").fill("2")
    button(page, "Analyse").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("drum 7")

    gestures.wait_for_chart(page)
    button(page, "Overlay…").click()
    page.get_by_role("dialog").get_by_label("<b>10</b>").check()
    page.wait_for_function(f"() => {gestures.OVERLAYS}[0]?.y.some((y) => y > 990)")

    page.goto(f"{site}/calibrations/1")
    expect(page.locator("#curve .marker title").first).to_contain_text("<b>10</b>")
    button(page, "Exclude…").last.click()
    gestures.give_reason(page, "made up twice as strong")
    expect(page.get_by_text("Excluded: made up twice as strong")).to_be_visible()
    follow(page, "Results")
    follow(page, "drum 7")
    button(page, "Recalculate…").click()
    gestures.give_reason(page, "new curve")
    expect(page.locator("#amounts tr", has_text="benzene").first).to_contain_text("6.00")


def test_rows_are_added_moved_corrected_and_skipped(sqlite_store, site, link, page):
    lab.batch(sqlite_store)
    page.goto(f"{site}{link('analyst')}&next=/sequences/1/add")
    gestures.paste(page.get_by_label("name, row 1"), [["first", "sample"], ['"say ""second"""', "sample"]])
    expect(page.get_by_label("name, row 2")).to_have_value('say "second"')
    button(page, "Add the rows").click()
    button(page, "Run first later").click()
    expect(page.locator("#rows tbody th").last).to_have_text("first")
    button(page, "Skip…").last.click()
    gestures.give_reason(page, "no vial")
    expect(page.locator("#rows tbody tr").last).to_contain_text("Skipped")
    follow(page, "Edit fuel")
    page.get_by_label("Dilution").fill("10")
    gestures.give_reason(page, "it was diluted")
    page.wait_for_url("**/results/*")
    corrected = current_results(sqlite_store, 1)[-1]
    assert (corrected.lims_id, lab.amounts_of(corrected)["benzene"]) == ("FUEL-1", pytest.approx(20, rel=0.01))

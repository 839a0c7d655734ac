import math
from datetime import timedelta, timezone

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from cds.acquisition import Station
from cds.server import serving
from cds.store.data.injections import current_integration
from cds.store.data.results import find_results
from tests.cds.api import lab
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button, follow

NAME = "<script>Проба</script>"


def test_the_days_round(sqlite_store, page):
    lab.add_method(sqlite_store)
    for role in ("analyst", "reviewer"):
        lab.add_user(sqlite_store, role, role)
    with Station(sqlite_store, simulator_speed=40) as station, serving(sqlite_store, station, background=False) as url:
        page.goto(url)
        gestures.log_in(page, "analyst")

        follow(page, "New sequence")
        page.get_by_label("Name", exact=True).fill("Tuesday")
        header = ["Sample name", "Type", "Vial", *(f"Amount: {name}" for name in lab.STANDARD), "true:benzene"]
        rows = [header, ["calibrant", "standard", "1", "10", "10", "1o", ""], [NAME, "sample", "2", "", "", "", "4,0"]]
        gestures.paste(page.get_by_label("name, row 1"), rows)
        typo = page.get_by_label("amount:toluene, row 1")
        expect(typo).to_have_attribute("aria-invalid", "true")
        button(page, "Save and start").click()
        expect(page.get_by_text("Not saved")).to_be_visible()
        typo.fill("10")
        expect(page.get_by_text("2 rows, no problems found")).to_be_visible()
        button(page, "Save as a draft").click()
        page.wait_for_url("**/sequences/1")

        follow(page, "Instruments")
        button(page, "Start…").click()
        button(page, "Start").click()
        page.wait_for_function("() => document.querySelector('#live').chart?.shown?.oven?.y.length > 1")
        assert page.evaluate("document.querySelector('#live').chart.shown.oven.y[0]") == pytest.approx(50, abs=2)
        expect(page.locator("#queue").get_by_text("Done")).to_be_visible()
        follow(page, "Tuesday")
        follow(page, NAME)

        automatic = lab.last_result(sqlite_store, 1)
        assert lab.amounts_of(automatic)["benzene"] == pytest.approx(4, rel=0.15)
        peaks = current_integration(sqlite_store, automatic.injections[0].trace_id).integration.peaks
        peak = peaks[automatic.outcome.peak_names[0].index("benzene")]
        gestures.zoom_to(page, "benzene")
        button(page, "Integrate manually").click()
        button(page, "Draw baseline").click()
        # Above half its height a Gaussian has erf(√ln 2) − √(ln 2 / π) of its area: 29 %.
        half_s, level = peak.width_half_s / 2, peak.baseline[0][1] + peak.height / 2
        ends = [gestures.place_of(page, peak.retention_time_s + side * half_s, level) for side in (-1, 1)]
        gestures.drag(page, *ends)
        previewed = page.locator("#changes tr", has_text="benzene").locator("b").inner_text()
        share = math.erf(math.sqrt(math.log(2))) - math.sqrt(math.log(2) / math.pi)
        assert float(previewed) == pytest.approx(share * lab.amounts_of(automatic)["benzene"], rel=0.25)
        button(page, "Save the integration").click()
        assert page.locator("#save-edits input:invalid").count() == 1
        gestures.give_reason(page, "to see it change")
        expect(page.get_by_text("! Integrated manually")).to_be_visible()
        expect(page.locator("#amounts tr", has_text="benzene").first).to_contain_text(previewed)
        versions = find_results(sqlite_store, sample_id=automatic.sample_id, all_versions=True)
        assert (versions[0].reason, versions[1].results) == ("to see it change", automatic.results)

        gestures.wait_for_chart(page)
        button(page, "Log out").click()
        gestures.log_in(page, "reviewer")
        follow(page, "Review")
        follow(page, NAME)
        expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
        button(page, "Approve…").click()
        page.keyboard.insert_text(lab.PASSWORD)
        page.keyboard.press("Enter")
        signed = page.locator(".notice", has_text="Approved by reviewer")
        expect(signed).to_be_visible()
        at = lab.last_result(sqlite_store, 1).signatures[0].at.astimezone(timezone(timedelta(hours=9)))
        expect(signed).to_contain_text(f"{at:%Y-%m-%d %H:%M}")

        page.get_by_text("Print", exact=True).click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Full record for an auditor").click()
        report = "".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
        assert all(words in report for words in (NAME, previewed, "to see it change", "reviewer"))
        page.goto("about:blank")

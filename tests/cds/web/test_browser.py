"""The pages in a real Chromium. The `page` fixture fails a test on a console error or a request to another host."""

import math
import re
from datetime import timedelta, timezone
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from cds.acquisition import Station
from cds.server import serving
from cds.store.accounts import tokens
from cds.store.data import sequences
from cds.store.data.injections import NewInjection, current_integration
from cds.store.data.method_versions import list_versions
from cds.store.data.results import current_results, find_results
from cds.trace import Trace
from tests.cds.api import lab
from tests.cds.small_lab import record_injection
from tests.cds.web import gestures
from tests.cds.web.gestures import button, follow

NAME = "<script>Проба</script>"
_PAGE_DATA = "JSON.parse(document.querySelector('#page-data').textContent)"
_LABELS = "(nodes) => nodes.map((node) => ({ text: node.textContent, ...node.getBoundingClientRect().toJSON() }))"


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
        page.wait_for_function("() => document.querySelector('#live .plot').data?.[1]?.y.length > 1")
        assert page.evaluate("document.querySelector('#live .plot').data[1].y[0]") == pytest.approx(50, abs=2)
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


def test_zoom_reaches_a_narrow_impurity_beside_the_main_peak_and_a_lost_connection_recovers(
    sqlite_store, site, link, page
):
    time_s = np.arange(200_000) / 100
    signal = np.random.default_rng(0).normal(10, 0.01, time_s.size)
    for centre_s, sigma_s, height in ((1000, 1, 1e5), (1008, 0.1, 200)):  # 0.02 % by area
        signal += height * np.exp(-0.5 * ((time_s - centre_s) / sigma_s) ** 2)
    sequence = sequences.create_sequence(sqlite_store, lab.ADMIN, "files", [lab.row("long")], method_text=None)
    [sample] = sequences.list_samples(sqlite_store, sequence.id)
    record_injection(sqlite_store, lab.ADMIN, sample.id, NewInjection([Trace(time_s, signal, unit="<b>pA</b>")]))
    page.goto(f"{site}{link('viewer')}&next=/injections/1")
    gestures.wait_for_chart(page)
    drawn = "document.querySelector('#chromatogram .plot').data.find((trace) => trace.meta === 'signal')"
    assert signal[100_700:].max() in page.evaluate(f"{drawn}.y")
    assert page.evaluate(f"{drawn}.y.length") < 5000
    expect(page.locator("#chromatogram .ytitle")).to_have_text("Signal (<b>pA</b>)")

    page.context.set_offline(True)
    gestures.zoom_to(page, "16.800")
    expect(page.get_by_text("Connection lost")).to_be_visible()
    page.context.set_offline(False)
    expect(page.get_by_text("Connection lost")).to_be_hidden()
    page.errors[:] = [error for error in page.errors if "ERR_INTERNET_DISCONNECTED" not in error]
    page.wait_for_function(f"() => {drawn}.x.filter((x) => Math.abs(60 * x - 1008) < 0.205).length === 41")
    low, high = page.evaluate("document.querySelector('#chromatogram .plot').layout.yaxis.range")
    assert low < 10 < 210 < high < 500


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
    page.wait_for_function(
        "() => document.querySelector('#chromatogram .plot').data.some((t) => t.y.some((y) => y > 990))"
    )

    page.goto(f"{site}/calibrations/1")
    page.locator(".scatterlayer .point").first.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("<b>10</b>")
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


def test_a_run_is_paused_resumed_and_aborted_and_what_it_recorded_can_be_seen(sqlite_store, link, page):
    rows = [lab.row("slow", "standard").model_copy(update={"vial": str(vial)}) for vial in (1, 2)]
    method = lab.METHOD.replace("initial_hold_min = 1.5", "initial_hold_min = 600")
    sequences.create_sequence(sqlite_store, lab.ADMIN, "overnight", rows, method_text=method)
    with Station(sqlite_store, simulator_speed=20) as station, serving(sqlite_store, station, background=False) as url:
        page.goto(f"{url}{link('analyst')}&next=/sequences/1")
        button(page, "Start…").click()
        button(page, "Start").click()
        follow(page, "Watch it run")
        expect(page.locator("#readings tr", has_text="Oven temperature")).to_contain_text("50.0")
        page.wait_for_selector("#live[data-drawn]")
        for action in ("Pause", "Resume", "Abort…", "Abort the sequence"):
            button(page, action).click()
        expect(page.locator("#queue").get_by_text("Aborted")).to_be_visible()
        follow(page, "overnight")
        follow(page, "1 partial")
        gestures.wait_for_chart(page)
        expect(page.get_by_text("This injection is partial")).to_be_visible()
        page.goto("about:blank")


def test_crowded_labels_keep_apart_and_in_the_order_of_their_peaks(site, link, page):
    page.goto(f"{site}{link('viewer')}&next=/methods/astm-d5441-100m")
    page.wait_for_selector("#prediction[data-drawn]")
    times_s = {peak["component"]: peak["retention_time_s"] for peak in page.evaluate(_PAGE_DATA)["peaks"]}
    labels = [
        label for label in page.locator("#prediction > svg text").evaluate_all(_LABELS) if label["text"] in times_s
    ]
    assert len(labels) > 15
    for left, right in combinations(sorted(labels, key=lambda label: times_s[label["text"]]), 2):
        assert right["x"] >= left["x"]
        assert right["x"] - left["x"] >= 12 or left["bottom"] < right["top"] or right["bottom"] < left["top"]


def test_no_label_stands_on_another_peak_in_a_crowded_run(sqlite_store, site, link, page):
    time_s, heights = np.arange(30_000) / 10, {600 + 25 * n: 40 for n in range(-8, 9)} | {600: 300, 2900: 50}
    signal = np.random.default_rng(0).normal(10, 0.01, time_s.size)
    for centre_s, height in heights.items():
        signal += height * np.exp(-0.5 * ((time_s - centre_s) / 1.5) ** 2)
    sequence = sequences.create_sequence(sqlite_store, lab.ADMIN, "files", [lab.row("crowded")], method_text=None)
    [sample] = sequences.list_samples(sqlite_store, sequence.id)
    record_injection(sqlite_store, lab.ADMIN, sample.id, NewInjection([Trace(time_s, signal)]))
    page.goto(f"{site}{link('viewer')}&next=/injections/1")
    gestures.wait_for_chart(page)
    labels = page.locator("#chromatogram > svg text").evaluate_all(_LABELS)
    apex_x, apex_y = gestures.place_of(page, 600, 310)
    assert len(labels) > 4
    for label in labels:
        own_x, middle = gestures.place_of(page, 60 * float(label["text"]), 0)[0], label["x"] + label["width"] / 2
        assert label["text"] == "10.000" or (label["bottom"] > apex_y + 50 and (middle - apex_x) * (own_x - apex_x) > 0)


def test_plotly_is_fetched_before_the_first_chart_needs_it(site, page):
    with page.expect_response("**/plotly.min.js") as early:
        page.goto(f"{site}/login")
    assert early.value.ok

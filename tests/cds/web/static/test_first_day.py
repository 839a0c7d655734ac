"""A lab's first day in a real Chromium: from its own files to its own method, with no TOML typed."""

import json
import os
import re
from base64 import b64encode
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import cds
import methods
import simulator
from benchmarks.pages.pictures import save_picture
from cds.formats import export
from cds.store.data.calibrations import list_calibrations
from cds.store.data.method_versions import method_text, parsed
from cds.store.data.results import current_results
from cds.store.data.sequences import list_sequences
from simulator.instrument.preparation import prepare_vial
from tests.cds.api import lab
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button, follow

ROOT = Path(__file__).resolve().parents[4]
_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  const bytes = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  for (const [name, content] of files) dataTransfer.items.add(new File([bytes(content)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
_COUNT_CLICKS = (
    "addEventListener('pointerdown', () => (sessionStorage.clicks = Number(sessionStorage.clicks ?? 0) + 1), true)"
)


def picture(page, name):
    """With CDS_WRITE_PICTURES set, the tutorial's test renews the tutorial's pictures."""
    if name and os.environ.get("CDS_WRITE_PICTURES"):
        save_picture(page, f"first-day-{name}")


def drop(page, *paths):
    page.wait_for_load_state()
    page.evaluate(_DROP, [[path.name, b64encode(path.read_bytes()).decode()] for path in paths])


def wait_for_preview(page):
    page.wait_for_selector("#preview:not([aria-busy]) > *")


def at_time(page, time_s):
    return gestures.place_of(page, time_s, sum(page.evaluate(gestures.VIEW)["y"]) / 2)


def name_peak(page, time_s, name, picture_name=None):
    wait_for_preview(page)
    page.mouse.click(*at_time(page, time_s))
    expect(page.get_by_label("Name of the peak")).to_be_focused()
    page.keyboard.insert_text(name)
    picture(page, picture_name)
    page.keyboard.press("Enter")
    expect(page.get_by_label(f"Time of {name}", exact=True)).to_be_visible()


def save_as(page, title):
    wait_for_preview(page)
    button(page, "Save…").click()
    page.keyboard.insert_text(title)
    page.keyboard.press("Enter")


def newest_results(store):
    return {result.name: result for result in current_results(store, list_sequences(store)[0].id)}


def test_the_grob_series_from_dropped_files_to_a_curve_and_a_samples_pdf(shared, sqlite_store, site, link, page):
    folder = shared / "corpus/series/grob-calibration"
    series = json.loads((folder / "series.json").read_text("utf-8"))
    runs = [run for run in series["runs"] if not run.get("exclude")]
    unknown = "10.csv.gz"  # one of the 75 µg/mL runs plays the sample
    page.add_init_script(_COUNT_CLICKS)
    page.goto(f"{site}{link('analyst')}&next=/results")

    drop(page, *(folder / run["trace"] for run in runs))
    expect(button(page, "Continue")).to_be_focused()
    button(page, "Continue").click()
    page.get_by_label("type, row 1", exact=True).click()
    for run in runs:
        if run["level"] == 0:
            page.keyboard.insert_text("blank")
            page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    for run in runs[2:]:
        page.keyboard.insert_text("" if run["trace"] == unknown else f"{run['level']:g}")
        page.keyboard.press("Enter")
    page.get_by_label("Unit of the amounts").click()
    page.keyboard.insert_text("µg/mL")
    button(page, "Next: name the peaks").click()

    named = {"first": 630.4, "second": 764.0, "third": 856.1}
    for name, time_s in named.items():
        name_peak(page, time_s, name)
    wait_for_preview(page)
    expect(page.locator("#preview tbody tr", has_text="second")).to_contain_text("0.99")  # its R²
    save_as(page, "Grob mix")

    page.wait_for_url("**/sequences/2")
    page.locator("main a[href^='/calibrations/']").first.click()
    page.wait_for_selector("main .chart[data-drawn]")
    page.go_back()
    follow(page, "10")
    page.get_by_text("Print", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Certificate for the customer").click()
    assert page.evaluate("Number(sessionStorage.clicks)") == 9 + len(named)

    [calibration] = list_calibrations(sqlite_store, sequence_id=2)
    assert [(curve.component, curve.levels) for curve in calibration.calibration.curves] == [(n, 8) for n in named]
    sample = newest_results(sqlite_store)["10"]
    # The source's levels scatter by about 3 %.
    assert lab.amounts_of(sample) == pytest.approx(dict.fromkeys(named, 75), rel=0.07)
    assert sample.status == "reportable"
    report = "".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
    assert all(words in report for words in ("Grob mix", *(row.reported for row in sample.results)))


def test_a_micro_gc_run_gives_one_result_from_its_two_channels(shared, sqlite_store, site, link, page):
    [path] = shared.glob("corpus/yadg-fusion-1/raw/*")
    page.goto(f"{site}{link('analyst')}&next=/methods")
    follow(page, "New method")
    drop(page, path)
    button(page, "Analyse").click()
    follow(page, "Make a method from it")
    wait_for_preview(page)
    expect(page.get_by_label("Time of H2", exact=True)).to_be_visible()
    page.get_by_role("tab", name="Integration").click()
    page.get_by_label("Add an event").select_option("off")  # over the upset that the injection makes on this module
    gestures.drag(page, at_time(page, 40), at_time(page, -2))
    expect(page.get_by_label("End of Integration off")).to_be_visible()
    page.get_by_role("tab", name="Components").click()
    wait_for_preview(page)
    page.get_by_label("Channel", exact=True).first.select_option("moduleB:tcd")
    name_peak(page, 30, "CO2")
    wait_for_preview(page)
    save_as(page, "Cell gas")

    page.wait_for_url("**/results/*")
    [result] = newest_results(sqlite_store).values()
    areas = {row.component: row.area for row in result.outcome.results}
    first, second = ({peak.name: peak.area for peak in reversed(t.vendor_peaks)} for t in cds.read(path))
    assert (areas["H2"], areas["CO2"]) == pytest.approx((first["H2"], second[""]), rel=0.1)
    assert lab.amounts_of(result)["H2"] == pytest.approx(100 * first["H2"] / sum(first.values()), rel=0.05)
    assert result.status == "reportable"


def test_d5441_is_adapted_to_a_run_that_is_a_fifth_late(sqlite_store, site, link, page, tmp_path):
    method = methods.load_builtin("astm-d5441-100m")
    [example] = [row for row in method.example if row.type == "sample"][:1]
    sample = methods.Sample(name="late", inputs=example.inputs)
    run = simulator.simulate(method.conditions, prepare_vial(method, sample, example.true), seed=1)
    export.write(path := tmp_path / "late.cdf", None, cds.Trace(1.2 * run.time_s, run.signal, run.unit, "FID"))
    page.goto(f"{site}{link('analyst')}&next=/results")
    drop(page, path)
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Method").select_option(method.id)
    for name, value in example.inputs.items():
        dialog.locator(f"[data-set={name}]").fill(str(value))
    button(page, "Analyse").click()
    page.wait_for_url("**/results/*")
    assert newest_results(sqlite_store)["late"].status == "not_reportable"

    follow(page, "Update times from this run")
    expect(page.locator("#notes")).to_contain_text("times are taken from this run")
    wait_for_preview(page)
    save_as(page, "MTBE on our column")
    page.wait_for_url("**/results/*")

    result, text = newest_results(sqlite_store)["late"], method_text(sqlite_store, "mtbe-on-our-column")
    assert result.status == "reportable"
    found = {method.component(name).name: true for name, true in example.true.items() if true >= 0.05}
    assert {name: lab.amounts_of(result)[name] for name in found} == pytest.approx(found, rel=0.1)
    assert parsed(text, {}).main.retention_time_s == pytest.approx(1.2 * method.main.retention_time_s, rel=0.02)
    assert text.count("#") == methods.builtin_text(method.id).count("#")


def test_the_tutorial(sqlite_store, site, link, page):
    files, xylene_s = sorted((ROOT / "examples/first-day").iterdir()), 240.3
    page.goto(f"{site}{link('analyst')}&next=/runs")
    drop(page, *files)
    button(page, "Continue").click()
    gestures.paste(page.get_by_label("amount:*, row 2"), [["5"], ["20"], ["100"]])
    button(page, "Next: name the peaks").click()
    expect(page.get_by_text("Enter the unit")).to_be_visible()
    page.keyboard.insert_text("mg/L")
    expect(page.get_by_text("5 rows, no problems found")).to_be_visible()
    picture(page, "grid")
    button(page, "Next: name the peaks").click()

    name_peak(page, 91.9, "benzene")
    name_peak(page, 154, "toluene")
    name_peak(page, xylene_s, "o-xylene", "naming")
    page.get_by_role("tab", name="Integration").click()
    wait_for_preview(page)
    labels = page.locator("#chromatogram > svg text")
    button(page, "Pick a peak for: Minimum area (pA × s)").click()
    page.mouse.click(*at_time(page, xylene_s))
    expect(page.get_by_label("Minimum area (pA × s)", exact=True)).to_have_value("58")  # nine tenths of that peak's
    button(page, "Undo").click()
    expect(page.get_by_label("Minimum area (pA × s)", exact=True)).to_have_value("0")
    wait_for_preview(page)
    expect(labels.filter(has_text="1.12")).to_have_count(1)
    page.get_by_label("Add an event").select_option("off")
    gestures.drag(page, at_time(page, 30), at_time(page, 84))
    expect(labels.filter(has_text="1.12")).to_have_count(0)
    wait_for_preview(page)
    picture(page, "event")
    page.get_by_role("tab", name="Calibration").click()
    page.get_by_label("Weights").select_option("1/x")
    page.get_by_label("Run", exact=True).select_option(label="Tank 7, run5.cdf")
    previewed = page.locator("#preview tbody tr", has_text="toluene").locator("b")
    expect(previewed).to_have_text(re.compile(r"^6\d\."))
    wait_for_preview(page)
    picture(page, "calibration")
    toluene = previewed.inner_text()
    save_as(page, "Aromatics")

    page.wait_for_url("**/sequences/2")
    follow(page, "Tank 7")
    gestures.wait_for_chart(page)
    picture(page, "result")
    tank, method = newest_results(sqlite_store)["Tank 7"], parsed(method_text(sqlite_store, "aromatics"), {})
    assert lab.amounts_of(tank) == pytest.approx({"benzene": 12, "toluene": 64, "o-xylene": 31}, rel=0.03)
    assert (tank.status, tank.results[1].reported) == ("reportable", toluene)
    assert method.calibration.weights == "1/x"
    assert method.integration.events[0].span_s == pytest.approx((30, 84), abs=1)

    follow(page, "Runs")
    page.get_by_label("Choose run 9").check()
    button(page, "Give them a method…").click()
    expect(page.get_by_label("file, row 1")).to_have_value("run4.cdf")
    drop(page, files[2])
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Method").select_option("aromatics")
    dialog.get_by_label("Type").select_option("standard")
    dialog.get_by_label("Level").select_option("20 mg/L")
    button(page, "Analyse").click()
    page.wait_for_url("**/results/*")
    page.goto(f"{site}/samples/11/correct")
    expect(page.get_by_label("Level")).to_have_value("20 mg/L")

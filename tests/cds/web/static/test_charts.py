from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

from cds.store.data import sequences
from cds.store.data.injections import NewInjection
from cds.trace import Trace
from tests.cds.api import lab
from tests.cds.small_lab import record_injection
from tests.cds.web.static import gestures

_PAGE_DATA = "JSON.parse(document.querySelector('#page-data').textContent)"
_LABELS = "(nodes) => nodes.map((node) => ({ text: node.textContent, ...node.getBoundingClientRect().toJSON() }))"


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
    assert signal[100_700:].max() in page.evaluate(f"{gestures.SIGNAL}.y")
    assert page.evaluate(f"{gestures.SIGNAL}.y.length") < 5000
    expect(page.locator("#chromatogram .axes text[transform]")).to_have_text("Signal (<b>pA</b>)")

    page.context.set_offline(True)
    gestures.zoom_to(page, "16.800")
    expect(page.get_by_text("Connection lost")).to_be_visible()
    page.context.set_offline(False)
    expect(page.get_by_text("Connection lost")).to_be_hidden()
    page.errors[:] = [error for error in page.errors if "ERR_INTERNET_DISCONNECTED" not in error]
    page.wait_for_function(f"() => {gestures.SIGNAL}.x.filter((x) => Math.abs(60 * x - 1008) < 0.205).length === 41")
    low, high = page.evaluate(gestures.VIEW)["y"]
    assert low < 10 < 210 < high < 500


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


def test_a_dragged_box_zooms_shift_pans_and_a_double_click_goes_back(sqlite_store, site, link, page):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store))
    page.goto(f"{site}{link('viewer')}&next=/results/{result.id}")
    gestures.wait_for_chart(page)
    whole, apex_s = page.evaluate(gestures.VIEW)["x"], lab.TIMES_S["benzene"]

    def view_after(gesture, *places):
        before = page.locator("#chromatogram").get_attribute("data-drawn")
        gesture(*places)
        page.wait_for_selector(f'#chromatogram:not([data-drawn="{before}"])')
        view = page.evaluate(gestures.VIEW)
        return [60 * minutes for minutes in view["x"]], view["y"]

    corners = [gestures.place_of(page, *corner) for corner in ((apex_s - 10, 150), (apex_s, 10))]
    times_s, signals = view_after(gestures.drag, page, *corners)
    assert (times_s, signals) == (pytest.approx([apex_s - 10, apex_s], abs=0.3), pytest.approx([10, 150], abs=3))
    expect(page.locator("#peaks tr.selected")).to_have_count(0)  # though the drag ended on a peak
    page.keyboard.down("Shift")
    times_s, _ = view_after(gestures.drag, page, *(gestures.place_of(page, apex_s - by, 80) for by in (2, 7)))
    page.keyboard.up("Shift")
    assert times_s == pytest.approx([apex_s - 5, apex_s + 5], abs=0.3)
    times_s, _ = view_after(page.mouse.dblclick, *gestures.place_of(page, apex_s, 80))
    assert times_s == pytest.approx([60 * minutes for minutes in whole])


def test_a_control_chart_crosses_an_outlier_which_leads_to_its_result(sqlite_store, site, link, page):
    levels = [5.0, 5.1] * 6 + [6.0]
    lab.run(sqlite_store, [(lab.row("QC", "qc"), {"benzene": level}) for level in levels])
    page.goto(f"{site}{link('viewer')}&next=/control-charts")
    expect(page.locator("[data-chart] .marker")).to_have_count(len(levels))
    page.locator(".marker.cross", has_text="beyond 3 sigma").click()
    page.wait_for_url(f"**/results/{lab.last_result(sqlite_store, 1).id}")

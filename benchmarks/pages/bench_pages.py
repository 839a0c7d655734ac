"""A long trace in a real browser: how soon it shows, how quickly it zooms, and whether a narrow peak survives."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.figure import Figure
from benchmarks.pages.chromium import MISSING, find_chromium, running_chromium
from cds.processing.intake import process_sequence
from cds.sequence import Row
from cds.server import serving
from cds.store import Store
from cds.store.access import local_actor
from cds.store.accounts import tokens, users
from cds.store.data import sequences
from cds.store.data.injections import NewInjection, list_injections, store_injection
from cds.trace import Trace
from methods import Sample

if TYPE_CHECKING:
    from playwright.sync_api import Page

RUN_S, PEAKS, NARROW_S, NARROW_HEIGHT = 3600.0, 60, 1830.0, 50.0
# A drawing is seen once the frame that holds it is over.
NOTE_WHEN_SHOWN = """window.shown = new Promise((done) => new MutationObserver(
  () => requestAnimationFrame(() => setTimeout(() => done(performance.now())))
).observe(document, { subtree: true, attributeFilter: ["data-drawn"] }));"""
_ZOOM = """async (key) => {
  const chart = document.querySelector("#chromatogram"), started = performance.now();
  const next = (name) => new Promise((done) => new MutationObserver(
    () => done(performance.now() - started)).observe(chart, { attributeFilter: [name] }));
  const steps = [next("data-drawn"), next("data-refined")];
  chart.dispatchEvent(new KeyboardEvent("keydown", { key }));
  return Promise.all(steps);
}"""
_TALLEST_NEAR = """(at) => {
  const { x, y } = document.querySelector("#chromatogram").chart.shown.lines.find((line) => line.style === "signal");
  return Math.max(...y.filter((_, index) => Math.abs(60 * x[index] - at) < 1));
}"""


def _trace(points: int, seed: int) -> Trace:
    """Peaks a minute apart, and between two of them one that is five points wide at half its height."""
    generator, time_s = np.random.default_rng(seed), np.arange(points, dtype=np.float64) * (RUN_S / points)
    signal = generator.normal(0, 0.02, points)
    peaks = [(60.0 * number, 1.5, 10 ** generator.uniform(1, 3)) for number in range(1, PEAKS)]
    for centre_s, sigma_s, height in [*peaks, (NARROW_S, 2.1 * RUN_S / points, NARROW_HEIGHT)]:
        near = slice(*np.searchsorted(time_s, [centre_s - 8 * sigma_s, centre_s + 8 * sigma_s]))
        signal[near] += height * np.exp(-0.5 * ((time_s[near] - centre_s) / sigma_s) ** 2)
    return Trace(time_s, signal, unit="pA")


def _stored(store: Store, trace: Trace) -> int:
    sequence = sequences.create_sequence(
        store, local_actor(), "long", [Row(sample=Sample(name="long"))], method_text=None
    )
    [sample] = sequences.list_samples(store, sequence.id)
    store_injection(store, local_actor(), sample.id, NewInjection([trace]))
    process_sequence(store, local_actor(), sample.sequence_id)
    return list_injections(store, sample_id=sample.id)[0].id


def _seconds_to_show(page: "Page", url: str) -> float:
    page.goto(url)
    return float(page.evaluate("window.shown")) / 1000


def _measure(page: "Page", url: str, store: Store, points: int, repeats: int) -> Iterator[Figure]:
    """Each showing is of a trace that the server has not unpacked before."""
    label, target_s = f"{points:,} points", 1 if points == 1_000_000 else None
    pages = [f"{url}/injections/{_stored(store, _trace(points, seed))}" for seed in range(repeats)]
    shown_s = median(_seconds_to_show(page, address) for address in pages)
    yield Figure(f"{label}: from the click to the drawn chromatogram, median", shown_s, "s", at_most=target_s)
    kept = 100 * page.evaluate(_TALLEST_NEAR, NARROW_S) / NARROW_HEIGHT
    yield Figure(f"{label}: height drawn of a peak 5 points wide, whole run in view", kept, "%", at_least=97)
    page.wait_for_selector("[data-refined]")
    drawn_ms, refined_ms = zip(*(page.evaluate(_ZOOM, "+") for _ in range(min(3 * repeats, 9))), strict=True)
    yield Figure(f"{label}: a zoom step is drawn, median", median(drawn_ms), "ms")
    yield Figure(f"{label}: a zoom step has its finer points, median", median(refined_ms), "ms")


def run(quick: bool) -> Iterator[Figure]:
    if (chromium := find_chromium()) is None:
        print(f"  skipped: {MISSING}", file=sys.stderr)
        return
    with (
        TemporaryDirectory() as folder,
        Store(f"sqlite:///{Path(folder) / 'store.sqlite'}") as store,
        serving(store, background=False) as url,
        running_chromium(chromium) as browser,
    ):
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.set_default_timeout(300_000)
        page.add_init_script(NOTE_WHEN_SHOWN)
        user = users.create_user(store, local_actor(), "analyst", "analyst", None)
        page.goto(f"{url}/login/link?token={tokens.create_login_link(store, local_actor(), user.id)}")
        usual = 50_000 if quick else 1_000_000
        first_s = _seconds_to_show(page, f"{url}/injections/{_stored(store, _trace(usual, 99))}")
        yield Figure(f"{usual:,} points: a new browser's first chart", first_s, "s")
        for points, repeats in [(usual, 1)] if quick else [(usual, 5), (10 * usual, 1)]:
            yield from _measure(page, url, store, points, repeats)

"""A long sequence in a real browser: a step to the next injection, and the opening of its summary."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figure import Figure
from benchmarks.pages.bench_pages import NOTE_WHEN_SHOWN
from benchmarks.pages.chromium import MISSING, find_chromium, running_chromium
from cds.presentation.summary_sheets import summary_workbook
from cds.processing.intake import process_sequence
from cds.sequence import Row
from cds.server import serving
from cds.store import Store
from cds.store.access import local_actor
from cds.store.accounts import tokens, users
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.sequences import create_sequence, list_samples
from cds.trace import Trace
from methods import Sample

_TIMES_MIN = {f"solvent {number}": 0.7 * number + 0.5 for number in range(1, 13)}
_METHOD = f"""
format = 1
id = "twelve"
title = "Twelve solvents by external standard"
unit = "mg/L"
components = [{", ".join(f'{{ name = "{name}" }}' for name in _TIMES_MIN)}]
retention_times_min = {{ {", ".join(f'"{name}" = {time_min}' for name, time_min in _TIMES_MIN.items())} }}
calibration = {{ scheme = "external_standard", model = "linear" }}
"""
_LEVELS = (5.0, 10.0, 20.0, 40.0, 80.0)
# A drawing is seen once the frame that holds it is over.
_STEP = """async () => {
  const chart = document.querySelector("#chromatogram"), started = performance.now();
  const attributeFilter = ["data-injection"];
  const drawn = new Promise((done) => new MutationObserver(done).observe(chart, { attributeFilter }));
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "]", bubbles: true }));
  await drawn;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - started;
}"""


def _trace(mg_l: float, seed: int) -> Trace:
    """Ten minutes at 20 Hz."""
    time_s = np.arange(12_000, dtype=np.float64) / 20
    signal = np.random.default_rng(seed).normal(5, 0.01, time_s.size)
    for time_min in _TIMES_MIN.values():
        signal += mg_l * np.exp(-0.5 * ((time_s - 60 * time_min) / 1.2) ** 2)
    return Trace(time_s, signal, unit="pA")


def _fill(store: Store, injections: int) -> None:
    contents = [*_LEVELS, *np.random.default_rng(0).uniform(10, 70, injections - len(_LEVELS))]
    samples = [Sample(name=f"level {x:g}", type="standard", amounts=dict.fromkeys(_TIMES_MIN, x)) for x in _LEVELS]
    samples += [Sample(name=f"lot {number}") for number in range(injections - len(_LEVELS))]
    rows = [Row(sample=sample) for sample in samples]
    sequence = create_sequence(store, local_actor(), "long", rows, method_text=_METHOD, state="done")
    for sample, mg_l in zip(list_samples(store, sequence.id), contents, strict=True):
        store_injection(store, local_actor(), sample.id, NewInjection([_trace(mg_l, sample.id)]))
    process_sequence(store, local_actor(), sequence.id)


def run(quick: bool) -> Iterator[Figure]:
    if (chromium := find_chromium()) is None:
        print(f"  skipped: {MISSING}", file=sys.stderr)
        return
    injections, steps, openings = (12, 3, 1) if quick else (500, 30, 5)
    label = f"{injections} injections of 12 components"
    with TemporaryDirectory() as folder, Store(f"sqlite:///{Path(folder) / 'store.sqlite'}") as store:
        _fill(store, injections)
        with serving(store, background=False) as url, running_chromium(chromium) as browser:
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            page.set_default_timeout(300_000)
            page.add_init_script(NOTE_WHEN_SHOWN)
            user = users.create_user(store, local_actor(), "admin", "admin", None)
            link = tokens.create_login_link(store, local_actor(), user.id)
            page.goto(f"{url}/login/link?token={link}&next=/sequences/1/injections")
            page.wait_for_selector("#chromatogram[data-injection]")
            tools = page.context.new_cdp_session(page)
            tools.send("Performance.enable", {"timeDomain": "threadTicks"})
            started = time.process_time()
            step_ms = [page.evaluate(_STEP) for _ in range(steps)]
            cpu_ms = 1000 * (time.process_time() - started) / steps
            yield Figure(f"{label}: a step to the next is drawn, median", median(step_ms), "ms", at_most=200)
            yield Figure(f"{label}: a step to the next is drawn, slowest", max(step_ms), "ms")
            yield Figure(f"{label}: the server's CPU time for a step", cpu_ms, "ms")
            metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
            yield Figure(f"{label}: the page's CPU time for a step", 1000 * metrics["TaskDuration"] / steps, "ms")
            shown_s, started = [], time.process_time()
            for _ in range(openings):
                page.goto(f"{url}/sequences/1/summary")
                shown_s.append(page.evaluate("window.shown") / 1000)
            cpu_s = (time.process_time() - started) / openings
            yield Figure(f"{label}: the summary is drawn, with its trend, median", median(shown_s), "s", at_most=2)
            yield Figure(f"{label}: the server's CPU time for the summary", cpu_s, "s")
        started = time.process_time()
        summary_workbook(store, 1)
        yield Figure(f"{label}: CPU time for the workbook", time.process_time() - started, "s")

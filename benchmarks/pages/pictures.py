"""Renews the manual's pictures of the demo: `python -m benchmarks.pages.pictures`."""

import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from PIL import Image

from benchmarks.pages.chromium import MISSING, find_chromium, running_chromium
from cds.acquisition import run_simulated
from cds.demo import examples
from cds.server import serving
from cds.store import Store
from cds.store.access import local_actor
from cds.store.accounts import tokens, users
from cds.store.data.results import find_results

if TYPE_CHECKING:
    from playwright.sync_api import Page

_IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
_BATCH, _HELD = "Waste water batch", "Detergents, with a weak check standard"


def save_picture(page: "Page", name: str) -> None:
    image = Image.open(io.BytesIO(page.screenshot(animations="disabled")))
    small = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(_IMAGES / f"{name}.png", optimize=True)


def _take(page: "Page", url: str, store: Store, sequences: dict[str, int]) -> None:
    [effluent] = find_results(store, name="effluent")
    page.goto(f"{url}/results/{effluent.id}")
    page.wait_for_selector("#chromatogram[data-injection]")
    page.get_by_label("Overlay reagent water").check()
    page.wait_for_selector("#chromatogram .overlay", state="attached")
    page.get_by_role("button", name="Fit peaks").click()
    page.wait_for_load_state("networkidle")
    save_picture(page, "screenshot")
    page.goto(f"{url}/sequences/{sequences[_BATCH]}/peaks?component=ethanol")
    page.wait_for_function("() => !document.querySelector('.small-plot:not([data-drawn])')")
    save_picture(page, "peak-by-peak")
    page.goto(f"{url}/sequences/{sequences[_HELD]}/summary")
    page.wait_for_selector("#trend[data-drawn]")
    save_picture(page, "summary")


def main() -> None:
    chromium = find_chromium() or sys.exit(MISSING)
    with TemporaryDirectory() as folder, Store(f"sqlite:///{Path(folder) / 'store.sqlite'}") as store:
        sequences = {
            example.name: run_simulated(
                store, local_actor(), example.loaded, example.rows, name=example.name, seed=seed
            )
            for seed, example in enumerate(examples())
            if example.name in (_BATCH, _HELD)
        }
        user = users.create_user(store, local_actor(), "analyst", "analyst", None)
        with serving(store, background=False) as url, running_chromium(chromium) as browser:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(f"{url}/login/link?token={tokens.create_login_link(store, local_actor(), user.id)}")
            _take(page, url, store, sequences)


if __name__ == "__main__":
    main()

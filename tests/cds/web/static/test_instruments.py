from playwright.sync_api import expect

from cds.acquisition import Station
from cds.server import serving
from cds.store.data import sequences
from tests.cds.api import lab
from tests.cds.web.static import gestures
from tests.cds.web.static.gestures import button, follow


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

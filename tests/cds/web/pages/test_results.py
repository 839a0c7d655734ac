import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html import unescape

from cds.processing.changes import revisions
from cds.processing.intake import process_sequence
from cds.store.data.calibrations import list_calibrations
from cds.store.data.injections import NewInjection, store_injection
from cds.web import routing
from tests.cds.api import lab
from tests.cds.web.reading import names_in, text_of


def test_a_role_is_offered_only_what_it_may_do(sqlite_store, visit):
    path = f"/results/{lab.last_result(sqlite_store, lab.batch(sqlite_store)).id}"
    offers = ("Integrate manually", "Approve…", "Correct the row", "Users and tokens")
    shown = {role: text_of(visit(role).get(path)) for role in ("viewer", "analyst", "reviewer")}
    assert [offer for offer in offers if f"{offer} " in shown["viewer"].partition("Mouse and keys")[0]] == []
    assert [offer in shown["analyst"] for offer in offers] == [True, False, True, False]
    assert "Approve…" in shown["reviewer"]
    assert "you have none yet" in shown["reviewer"]
    viewer = visit("viewer")
    for refused in ("/users", "/sequences/new", "/samples/1/correct", "/methods/en-14667/edit"):
        assert "may not" in text_of(viewer.get(refused), 403)


def test_each_state_of_a_result_names_the_next_step(sqlite_store, visit):
    sequence_id = lab.batch(sqlite_store, standards=2, simulated=True)
    result, admin = lab.last_result(sqlite_store, sequence_id), visit("admin")

    def shown():
        return text_of(admin.get(f"/results/{result.id}"))

    lab.sign(sqlite_store, result, "approved")
    assert all(words in shown() for words in ("Simulated", "Approved by reviewer", "Signed, so locked", "Withdraw"))
    [calibration] = list_calibrations(sqlite_store)
    revisions.exclude_point(sqlite_store, lab.ADMIN, calibration.id, "benzene", 0, "a bubble")
    assert "a reviewer must withdraw" in shown()
    assert "Recalculate…" not in shown()
    lab.sign(sqlite_store, result, "withdrawn")
    assert "do not use these numbers" in shown()
    assert "Recalculate…" in shown()
    revisions.recalculate(sqlite_store, lab.ADMIN, sequence_id, "without the bubble")
    assert "Version 2 replaced it: without the bubble" in shown()


def test_a_hidden_component_is_not_folded_in_with_the_absent(visit, command):
    command("simulate", "--method", "astm-d5441-100m", "--out", "run.cdf")
    command("analyze", "run.cdf", "--method", "astm-d5441-100m", "--set", "water_pct=0.05")
    unfolded = text_of(visit("viewer").get("/results/1")).partition(" not detected ")[0]
    assert "acetone may lie under a neighbour ND (obscured)" in unfolded


def test_results_are_searched_filtered_and_paged(sqlite_store, visit, monkeypatch):
    lab.run(sqlite_store, [(lab.row(name), {"benzene": 2}) for name in ("Проба 1", "100 % fuel", "diesel")])
    viewer = visit("viewer")

    def found(**query):
        return names_in(viewer.get("/results", params={"since": "", "status": "", "type": ""} | query))

    assert found(search="проба") == ["Проба 1"]
    assert found(search="%") == ["100 % fuel"]
    assert found(type="standard") == ["standard 0"]
    assert found(status="approved") == []
    stored = lab.last_result(sqlite_store, 1).created_at.astimezone(UTC)
    day = (stored + timedelta(hours=23, minutes=59)).date()
    assert "diesel" in found(since=day, until=day, utc_offset=23 * 60 + 59)
    assert found(since=datetime.now(UTC).date() + timedelta(days=2)) == []

    monkeypatch.setattr(routing, "PAGE_SIZE", 2)
    first = viewer.get("/results?type=sample")
    older = unescape(re.search(r'href="([^"]*)">Older', first.text)[1])
    assert (names_in(first), names_in(viewer.get("/results" + older))) == (["diesel", "100 % fuel"], ["Проба 1"])


def test_results_are_found_by_their_day_of_injection_and_the_queue_by_sequence(sqlite_store, visit):
    times = {"zoned": "2024-03-14T20:00:00+00:00", "by the clock": "2024-03-14T20:00:00"}
    for name, time in times.items():
        sequence_id = lab.run(sqlite_store, [(lab.row(name), None)], standards=0)
        trace = replace(lab.trace({"benzene": 2}, sequence_id), injected_at=datetime.fromisoformat(time))
        store_injection(sqlite_store, lab.ADMIN, sequence_id, NewInjection([trace]))
        process_sequence(sqlite_store, lab.ADMIN, sequence_id)
    viewer = visit("viewer")
    for day, expected in (("2024-03-14", ["by the clock"]), ("2024-03-15", ["zoned"])):  # in Tokyo
        query = {"dated": "injected", "since": day, "until": day, "utc_offset": 540}
        assert names_in(viewer.get("/results", params=query)) == expected
    assert names_in(viewer.get("/review?sequence=2")) == ["by the clock"]


def test_the_review_queue_leads_with_what_went_wrong(sqlite_store, visit):
    lab.run(sqlite_store, [(lab.row("sound"), {"benzene": 2}), (lab.row("faulty", "no_such_type"), {"benzene": 2})])
    assert names_in(visit("reviewer").get("/review"))[0] == "faulty"

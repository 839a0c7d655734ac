import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html import unescape

import pytest

from cds.processing.changes import revisions
from cds.processing.intake import process_sequence
from cds.store.data.calibrations import list_calibrations
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.method_versions import save_method
from cds.store.data.results import current_results
from cds.store.data.sequences import create_sequence
from cds.web import routing
from tests.cds.api import lab

AWKWARD = "<script>alert('Проба')</script> \"№1\" &amp;"
MENU = ["/instruments", "/sequences", "/results", "/review", "/calibrations", "/control-charts", "/methods", "/audit"]


def text_of(response, status=200):
    assert response.status_code == status, response.text
    return " ".join(unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", response.text, flags=re.DOTALL)).split())


def names_in(response):
    return re.findall(r'<a href="/results/\d+">([^<]*)', response.text)


def test_an_empty_store_explains_itself_on_every_page(visit):
    admin = visit("admin")
    texts = " ".join(text_of(admin.get(path)) for path in [*MENU, "/users", "/account", "/sequences/new"])
    for hint in ("No instrument", "No sequences yet", "No results yet", "Nothing waits", "No calibrations", "No QC"):
        assert hint in texts


@pytest.mark.parametrize("role", ["admin", "viewer"])
def test_every_link_leads_to_a_page_on_which_users_text_stays_text(sqlite_store, visit, role):
    method = lab.METHOD.replace("Three solvents by external standard", "<script>alert(1)</script>")
    save_method(sqlite_store, lab.ADMIN, method + "\n", AWKWARD)
    samples = [(lab.row(AWKWARD, "qc", lims_id=AWKWARD), {"benzene": 2 + n}) for n in range(2)]
    sequence_id = lab.run(sqlite_store, [*samples, (lab.row(AWKWARD), None)], name=AWKWARD, method=method, standards=2)
    first, *_, last = current_results(sqlite_store, sequence_id)
    lab.sign(sqlite_store, last, "rejected", AWKWARD)
    revisions.exclude_point(sqlite_store, lab.ADMIN, first.calibration_id, "benzene", 0, AWKWARD)
    revisions.recalculate(sqlite_store, lab.ADMIN, sequence_id, AWKWARD)
    revisions.set_aside_injection(sqlite_store, lab.ADMIN, first.injections[0].id, AWKWARD)
    browser, seen, waiting = visit(role), set(), {*MENU, "/methods/en-14667"}
    while waiting:
        seen.add(path := waiting.pop())
        response = browser.get(path, follow_redirects=True)
        assert response.status_code == 200, path
        assert "<script>alert" not in response.text, path
        links = map(unescape, re.findall(r'<a [^>]*href="([/?][^"]*)"', response.text))
        absolute = {str(response.url.path) + link if link.startswith("?") else link for link in links}
        waiting |= {link for link in absolute - seen if not re.search("^/api/|/login|astm|epa|/file", link)}
    assert {"/results/1", "/calibrations/1?component=benzene", "/injections/1"} <= seen
    assert AWKWARD in text_of(browser.get(f"/results/{last.id}"))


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


def test_an_exclusion_that_fails_a_check_of_the_calibration_says_so(sqlite_store, visit, command):
    command("template", "--method", "en-14667", "--out", "batch.csv")
    command("run", "batch.csv", "--method", "en-14667")
    viewer, [whole] = visit("viewer"), list_calibrations(sqlite_store)
    assert "Failed:" not in text_of(viewer.get(f"/calibrations/{whole.id}"))
    revisions.exclude_point(sqlite_store, lab.ADMIN, whole.id, "ethanol", 0, "a bubble")
    shown = text_of(viewer.get(f"/calibrations/{whole.id}/newest", follow_redirects=True))
    assert "Failed: calibration levels" in shown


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


def test_a_control_chart_marks_an_outlier_and_keeps_simulated_runs_apart(sqlite_store, visit):
    levels = [5.0, 5.1] * 6 + [6.0]
    lab.run(sqlite_store, [(lab.row("QC", "qc"), {"benzene": 50})], simulated=True)
    lab.run(sqlite_store, [(lab.row("QC", "qc"), {"benzene": level}) for level in levels])
    text = text_of(visit("viewer").get("/control-charts"))
    assert "13 results" in text
    assert re.search(r"Run 13, [\d-]+ : beyond 3 sigma", text)


def test_a_wrong_address_gets_a_page_that_says_so(sqlite_store, visit):
    create_sequence(sqlite_store, lab.ADMIN, "files", [lab.row("a")], method_text=None)
    admin = visit("admin")
    for path, status, words in [
        ("/nowhere", 404, "no page at this address"),
        ("/results/99999999999999999999", 404, "no result"),
        ("/results/first", 422, "unusable result_id"),
        ("/results?since=yesterday", 422, "unusable since"),
        ("/results?search=%00", 422, "unusable search"),
        ("/audit?sequence=99999999999999999999", 422, "unusable sequence"),
        ("/methods/none", 404, "no method none"),
        ("/methods/epa-1671?set.basis=damp", 422, "choose one of"),
        ("/compare?old=en-14667@x&new=en-14667", 422, "whole number"),
        ("/sequences/1/add", 409, "has no method"),
        ("/samples/1/correct", 409, "no method"),
    ]:
        assert words in text_of(admin.get(path), status), path
    assert admin.get("/api/v1/nowhere").headers["content-type"] == "application/problem+json"


def test_pages_allow_only_our_own_scripts_which_are_cached_and_compressed(visit):
    viewer = visit("viewer")
    response = viewer.get("/methods/en-14667")
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    script = viewer.get(re.search(r'href="([^"]*plotly.min.js)"', response.text)[1])
    assert "plotly.js" in script.text[:100]
    assert script.num_bytes_downloaded < len(script.content) / 2
    assert "immutable" in script.headers["cache-control"]
    assert viewer.get("/static/x/rendering.py").status_code == 404
    assert not any(path.startswith("/pages") for path in viewer.get("/api/v1/openapi.json").json()["paths"])

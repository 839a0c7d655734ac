import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pypdf import PdfReader

from benchmarks.application.bench_api import race_writers
from cds.store.accounts.users import ATTEMPTS
from cds.store.data import results
from cds.store.data.feed import read_feed
from tests.cds.api import lab


def amount(result, component):
    return next(entry["amount"] for entry in result["results"] if entry["component"] == component)


def test_the_feed_tells_each_version_and_each_change_of_status_once(store):
    result = lab.last_result(store, lab.batch(store))
    lab.add_user(store, "reviewer", "reviewer")
    with lab.served(store) as http:
        first = lab.ok(http.get("/results", params={"limit": 1}))
        rest = lab.ok(http.get("/results", params={"after": first["next"]}))
        assert [item["name"] for item in first["items"] + rest["items"]] == ["standard 0", "fuel"]
        assert amount(rest["items"][0], "benzene") == pytest.approx(2, rel=0.002)
        assert lab.ok(http.get("/results", params={"after": rest["next"]})) == {"items": [], "next": rest["next"]}

        correction = {"cells": {"name": "fuel", "lims_id": "FUEL-1", "dilution": 1.234}, "reason": "it was diluted"}
        corrected = lab.ok(http.put(f"/samples/{result.sample_id}", json=correction))["result"]
        signature = {"meaning": "approved", "name": "reviewer", "password": lab.PASSWORD}
        assert lab.ok(http.post(f"/results/{corrected['id']}/signatures", json=signature), 201)["locked"]
        assert "signed" in lab.refusal(http.put(f"/samples/{result.sample_id}", json=correction), 409)

        news = lab.ok(http.get("/results", params={"after": rest["next"]}))["items"]
        assert [(i["version"], i["status"]) for i in news] == [(1, "superseded"), (2, "reportable"), (2, "approved")]
        assert amount(news[-1], "benzene") == pytest.approx(2.468, rel=0.002)
        assert news == [item.model_dump(mode="json") for item in read_feed(store, rest["next"])[0]]
        assert lab.ok(http.get("/audit/verification"))["problems"] == []


def test_with_eight_writers_a_polling_client_misses_and_repeats_nothing(store):
    race = race_writers(store, writers=8, total=240)
    assert (race.seen, race.missed, race.repeated, race.out_of_order) == (240, 0, 0, 0)


def test_search_filters_and_pages(store):
    lab.run(store, [(lab.row(f"Проба {n}", lims_id=f"L_{n}%"), {"benzene": n}) for n in range(1, 5)])
    with lab.served(store, role="viewer") as http:

        def find(**filters):
            page = lab.ok(http.get("/results/search", params=filters))
            return [item["name"][-1] for item in page["items"]], page["next"]

        assert find(lims_id="L_2%") == (["2"], None)
        names, cursor = find(search="проба", limit=3)
        assert (names, find(search="проба", limit=3, before=cursor)) == (["4", "3", "2"], (["1"], None))
        assert find(sample_type="standard", method="solvents", since="2000-01-01T00:00:00+05:30")[0] == ["0"]
        assert find(until="2000-01-01")[0] == find(status="approved")[0] == []
        assert len(lab.ok(http.get("/results/review-queue"))["items"]) == 5
        assert [s["name"] for s in lab.ok(http.get("/sequences?state=done&state=draft"))["items"]] == ["batch"]
        assert lab.ok(http.get("/sequences?state=draft"))["items"] == []


def test_wrong_passwords_are_counted_even_under_an_idempotency_key(sqlite_store):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store))
    lab.add_user(sqlite_store, "reviewer", "reviewer")
    with lab.served(sqlite_store, role="reviewer") as http:

        def sign(password):
            body = {"meaning": "reviewed", "name": "reviewer", "password": password}
            return http.post(f"/results/{result.id}/signatures", json=body, headers={"Idempotency-Key": "one"})

        assert lab.ok(sign(lab.PASSWORD), 201) == lab.ok(sign(lab.PASSWORD), 201)
        with ThreadPoolExecutor(2) as pool:
            assert {response.status_code for response in pool.map(sign, ["wrong"] * ATTEMPTS)} == {403}
        lab.refusal(throttled := sign(lab.PASSWORD), 429)
    assert int(throttled.headers["Retry-After"]) > 0
    assert len(results.get_result(sqlite_store, result.id).signatures) == 1


def test_manual_integration_is_previewed_and_then_stored_beside_the_automatic_one(store):
    result = lab.last_result(store, lab.batch(store))
    used, edits = result.injections[0], [{"kind": "delete", "peak_s": lab.TIMES_S["toluene"]}]
    with lab.served(store, role="analyst") as http:
        preview = lab.ok(http.post(f"/injections/{used.id}/preview", json={"edits": edits}))
        assert amount(preview["outcome"], "toluene") is None
        assert lab.ok(http.get(f"/samples/{result.sample_id}"))["result"]["id"] == result.id

        edit = {"edits": edits, "reason": "a ghost", "based_on": used.integration_id}
        edited = lab.ok(http.post(f"/injections/{used.id}/integrations", json=edit), 201)["result"]
        assert (edited["version"], edited["reason"], amount(edited, "toluene")) == (2, "a ghost", None)
        lab.refusal(http.post(f"/injections/{used.id}/integrations", json=edit), 409)
        lab.refusal(http.post(f"/injections/{used.id}/preview", json={"edits": [{"kind": "delete", "peak_s": 5}]}), 422)
        versions = lab.ok(http.get(f"/traces/{used.trace_id}/integrations"))["items"]
        assert [len(version["integration"]["peaks"]) for version in versions] == [2, 1]
        assert lab.ok(http.get(f"/traces/{used.trace_id}/integration")) == versions[-1]

        again = {"reason": "as it was", "clear_edits": True}
        restored = lab.ok(http.post(f"/sequences/{result.sequence_id}/reprocess", json=again))["results"][-1]
        assert amount(restored, "toluene") == pytest.approx(5, rel=0.002)


def test_excluding_a_point_makes_results_stale_until_they_are_recalculated(store):
    sequence_id = lab.batch(store, standards=2)
    with lab.served(store, role="analyst") as http:
        [calibration] = lab.ok(http.get("/calibrations", params={"sequence_id": sequence_id}))["items"]
        exclusion = {"component": "benzene", "point": 0, "reason": "a bubble"}
        newer = lab.ok(http.post(f"/calibrations/{calibration['id']}/exclusions", json=exclusion), 201)["calibration"]
        assert newer["version"] == calibration["version"] + 1
        assert lab.ok(http.get(f"/calibrations/{calibration['id']}"))["superseded"]
        assert lab.ok(http.get(f"/sequences/{sequence_id}"))["results"][-1]["status"] == "stale"
        result = lab.ok(http.post(f"/sequences/{sequence_id}/recalculate", json={"reason": "new curve"}))["results"][-1]
        assert (result["status"], result["calibration_id"]) == ("reportable", newer["id"])
        assert lab.ok(http.get("/audit", params={"sequence_id": sequence_id}))["items"][0]["reason"] == "new curve"


def test_reports_and_exports(sqlite_store):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store))
    export = f"/traces/{result.injections[0].trace_id}/export"
    with lab.served(sqlite_store, role="lims") as http:
        for path in (f"/results/{result.id}/report.pdf", f"/sequences/{result.sequence_id}/report.pdf"):
            report = http.get(path)
            assert report.headers["content-type"] == "application/pdf"
            assert "FUEL-1" in "".join(page.extract_text() for page in PdfReader(io.BytesIO(report.content)).pages)
        points = np.loadtxt(io.StringIO(http.get(export, params={"format": "csv"}).text), delimiter=",", skiprows=1)
        assert np.array_equal(points[:, 1], lab.trace({"benzene": 2, "toluene": 5}, result.sample_id).signal)
        assert "toluene" in json.dumps(lab.ok(http.get(export)))
        assert http.get(export, params={"format": "andi"}).content.startswith(b"CDF")
        assert "andi" in lab.refusal(http.get(export, params={"format": "doc"}), 422)
        lab.sign(sqlite_store, result, "rejected")
        lab.refusal(http.get(export, params={"format": "results-csv"}), 422)

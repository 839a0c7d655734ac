import json
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from cds.acquisition import Station
from cds.store.data import sequences
from tests.cds.api import lab


def reaches(http, sequence_id, state):
    def look():
        sequence = lab.ok(http.get(f"/sequences/{sequence_id}"))
        assert sequence["state"] != "failed", sequence["error"]
        return sequence["state"] == state and sequence

    return lab.eventually(look)


def events(response):
    name = None
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


def test_a_worklist_comes_back_as_results_under_the_lims_own_ids(store):
    lab.add_method(store)
    with Station(store, simulator_speed=math.inf) as station, lab.served(store, station, role="lims") as http:
        sequence = lab.ok(http.post("/sequences", json=lab.worklist("0071", "A/2")), 201)
        path, (_, first, second) = f"/sequences/{sequence['id']}", (sample["id"] for sample in sequence["samples"])
        assert (sequence["state"], sequence["problems"]) == ("draft", [])
        lab.ok(http.put(f"{path}/order", json={"sample_ids": [second, first]}))
        added = lab.ok(http.post(f"{path}/rows", json={"rows": [{"lims_id": 9}]}), 201)["samples"][-1]
        lab.ok(http.post(f"/samples/{added['id']}/skip", json={"reason": "cancelled"}))
        assert "name one" in lab.refusal(http.post(f"{path}/start"), 422)
        assert "simulator" in lab.refusal(http.post(f"{path}/start", json={"instrument": "GC-9"}), 404)
        lab.ok(http.post(f"{path}/start", json={"instrument": "simulator"}), 202)
        results = reaches(http, sequence["id"], "done")["results"]
        assert [(r["name"], r["lims_id"]) for r in results[1:]] == [("A/2", "A/2"), ("0071", "0071"), ("9", "9")]
        assert "was skipped" in results.pop()["errors"][0]
        assert results[1]["results"][0]["amount"] == pytest.approx(4, rel=0.1)
        assert results[1]["simulated"]

        borrowing = {"rows": [{"lims_id": "B"}], "calibration": "latest", "instrument": "simulator", "start": True}
        later = lab.ok(http.post("/sequences", json=lab.worklist(**borrowing)), 201)
        assert reaches(http, later["id"], "done")["results"][0]["calibration_id"] == results[1]["calibration_id"]


def test_a_run_is_watched_live_and_stopped(store):
    lab.add_method(store)
    with Station(store, simulator_speed=5) as station, lab.served(store, station, role="lims") as http:
        sequence = lab.ok(
            http.post("/sequences", json=lab.worklist(*"ABCDEFGH", instrument="simulator", start=True)), 201
        )
        times, states, pieces = [], set(), 0
        with http.stream("GET", "/events", params={"instrument": "simulator"}) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            for name, data in events(response):
                if name == "status":
                    states.add(data["items"][0]["state"])
                elif data["channels"]:
                    times = ([] if data["reset"] else times) + data["channels"][0]["time_s"]
                    pieces += 1
                if pieces >= 3 and len(times) > 10 and "recording" in states:
                    break
        assert times == pytest.approx([n / 10 for n in range(len(times))])  # no point twice, and none left out
        for action, state in (("pause", "paused"), ("resume", "running"), ("abort", "aborted")):
            assert lab.ok(http.post(f"/sequences/{sequence['id']}/{action}"), 202)["state"] == state
        lab.refusal(http.post(f"/sequences/{sequence['id']}/pause"), 409)


def test_a_stream_ends_cleanly_when_its_token_is_revoked_and_when_the_server_stops(sqlite_store):
    with lab.served(sqlite_store) as http:
        with (
            lab.connect(http.url, lab.token(sqlite_store, "viewer")) as viewer,
            viewer.stream("GET", "/events") as first,
        ):
            stream = events(first)
            assert next(stream) == ("status", {"items": []})
            lab.ok(http.delete("/tokens/2"), 204)
            assert {name for name, _ in stream} <= {"status"}
        listener = lab.connect(http.url, lab.token(sqlite_store, "viewer"))
        stream = events(listener.send(listener.build_request("GET", "/events"), stream=True))
        next(stream)
    with closing(listener):
        assert {name for name, _ in stream} <= {"status"}  # httpx raises if a stream is cut off instead


def test_a_worklist_that_cannot_be_used_stores_nothing(sqlite_store, tmp_path):
    lab.add_method(sqlite_store)
    (tmp_path / "method.toml").write_text(lab.METHOD, encoding="utf-8")
    (tmp_path / "run.csv").write_bytes(lab.trace_csv(lab.STANDARD))
    with Station(sqlite_store, simulator_speed=1) as station, lab.served(sqlite_store, station) as http:

        def refused(status=422, **changes):
            return lab.refusal(http.post("/sequences", json=lab.worklist("A") | changes), status)

        assert "no method" in refused(404, method=str(tmp_path / "method.toml"))
        assert "names no files" in refused(rows=[{"name": "A", "file": str(tmp_path / "run.csv")}])
        assert "Did you mean dilution" in refused(rows=[{"name": "A", "dilutoin": 2}])
        assert "row 2, column dilution" in refused(rows=[{"name": "A"}, {"name": "B", "dilution": "two"}])
        assert "body.rows.0.dilution" in refused(rows=[{"name": "A", "dilution": True}])
        assert "instrument" in refused(start=True)
        assert "standard" in refused(rows=[{"name": "s", "type": "standard"}], instrument="simulator", start=True)
    assert sequences.list_sequences(sqlite_store) == []


def test_what_is_only_missing_so_far_is_listed_and_can_be_filled_in(sqlite_store):
    lab.add_method(sqlite_store)
    with lab.served(sqlite_store) as http:
        rows = [{"name": "standard", "type": "standard"}, {"lims_id": "A", "dilution": 1.234}]
        sequence = lab.ok(http.post("/sequences", json=lab.worklist(rows=rows)), 201)
        standard, sample = sequence["samples"]
        assert standard["id"] in [problem["sample_id"] for problem in sequence["problems"]]
        assert sample["row"]["sample"]["inputs"] == {"dilution": 1.234}
        lab.ok(http.put(f"/samples/{standard['id']}", json={"cells": lab.worklist()["rows"][0], "reason": "weighed"}))
        assert lab.ok(http.get(f"/sequences/{sequence['id']}"))["problems"] == []


def test_each_built_in_methods_template_is_a_worklist(sqlite_store):
    with lab.served(sqlite_store) as http:
        keys = [entry["key"] for entry in lab.ok(http.get("/methods"))["items"]]
        assert len(keys) == 13
        for key in {key.rsplit("-", 1)[0][:10]: key for key in keys}.values():
            template = lab.ok(http.get(f"/methods/{key}"))["template"]
            sequence = lab.ok(http.post("/sequences", json={"method": key, "rows": template}), 201)
            assert (len(sequence["samples"]), sequence["problems"]) == (len(template), []), key
        saved = lab.ok(http.post("/methods", json={"text": lab.METHOD, "reason": "new"}), 201)
        assert lab.ok(http.get("/methods/solvents/versions"))["items"] == [saved]
        assert "titel" in lab.refusal(
            http.post("/methods", json={"text": "titel = 1" + lab.METHOD, "reason": "x"}), 422
        )


def test_a_write_with_a_key_is_done_once(store):
    lab.add_method(store)
    with lab.served(store, role="lims") as http, ThreadPoolExecutor(6) as pool:

        def submit(body, **headers):
            return http.post("/sequences", json=body, headers={"Idempotency-Key": "order 17", **headers})

        lab.refusal(submit(lab.worklist("A", calibration=99)), 404)  # a refusal does not use the key up
        answers = list(pool.map(submit, [lab.worklist("A")] * 6))
        assert len({json.dumps(lab.ok(answer, 201)) for answer in answers}) == 1
        assert sum("Idempotency-Replayed" in answer.headers for answer in answers) == 5
        lab.ok(submit(dict(reversed(lab.worklist("A").items()))), 201)
        assert "another request" in lab.refusal(submit(lab.worklist("B")), 422)
        assert len(sequences.list_sequences(store)) == 1
        lab.ok(submit(lab.worklist("B"), **lab.bearer(lab.token(store, "lims"))), 201)  # another caller's key
    assert len(sequences.list_sequences(store)) == 2


def test_a_write_is_undone_if_its_key_cannot_be_stored(store):
    lab.add_method(store)
    with store.atomic() as connection:
        connection.exec_driver_sql("CREATE UNIQUE INDEX one_key_each ON idempotency_keys (actor)")
    with lab.served(store) as http:
        lab.ok(http.post("/sequences", json=lab.worklist("A"), headers={"Idempotency-Key": "a"}), 201)
        lab.refusal(http.post("/sequences", json=lab.worklist("B"), headers={"Idempotency-Key": "b"}), 500)
    assert len(sequences.list_sequences(store)) == 1

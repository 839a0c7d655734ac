import math
from contextlib import contextmanager

import pytest

from cds.acquisition import Station
from cds.client import Client, ServerAwayError
from cds.site.forwarding import Forwarder
from cds.site.pc import linked, take_orders
from cds.store.data import results, sequences
from cds.store.data.calibrations import list_calibrations
from tests.cds.api import lab

REMOTE = {"instrument": "bench/simulator", "start": True}


class Line(Client):
    """A client whose cable can be pulled."""

    cut = ""

    def call(self, method, path, *arguments):
        if self.cut and path.startswith(self.cut):
            raise ServerAwayError("the cable is out")
        return super().call(method, path, *arguments)


@contextmanager
def site(server, pc, speed):
    lab.add_method(server)
    with (
        lab.served(server, role="lims") as http,
        Line(http.url, lab.token(server, "instrument", "bench")) as line,
        Station(pc, simulator_speed=speed) as station,
    ):
        take_orders(pc, station, line)
        yield http, line, station


def reaches(store, state, sequence_id=1):
    return lab.eventually(lambda: sequences.get_sequence(store, sequence_id).state == state)


@lab.on_one_database
def test_a_pc_takes_a_worklist_runs_it_while_the_server_is_away_and_catches_up(store, sqlite_store):
    with site(store, sqlite_store, math.inf) as (http, line, station):
        sequence = lab.ok(http.post("/sequences", json=lab.worklist("A", "B", instrument="bench/simulator")), 201)
        lab.ok(http.post(f"/samples/{sequence['samples'][1]['id']}/skip", json={"reason": "cancelled"}))
        lab.ok(http.post("/sequences/1/start"), 202)
        assert "on that PC" in lab.refusal(http.post("/sequences/1/rows", json={"rows": [{"name": "C"}]}), 409)
        line.cut = "site/orders"  # it obeys, but its answer is lost
        with pytest.raises(ServerAwayError):
            take_orders(sqlite_store, station, line)
        line.cut = "site"
        with linked(sqlite_store, station, line, pause_s=0.05):
            reaches(sqlite_store, "done")
            assert [r.status for r in results.find_results(store)] == ["not_reportable"]  # the skipped row
            line.cut = ""
            reaches(store, "done")
            assert [r.lims_id for r in results.current_results(store, 1)] == [None, "A", "B"]
            assert lab.last_result(store, 1).results == lab.last_result(sqlite_store, 1).results

            lab.ok(
                http.post("/sequences", json=lab.worklist(rows=[{"name": "D"}], calibration="latest", **REMOTE)), 201
            )
            reaches(store, "done", 2)
        assert lab.last_result(store, 2).calibration_id == lab.last_result(store, 1).calibration_id
        assert lab.ok(http.get("/sequences/2/origin"))["differences"] == []
    assert len(sequences.list_sequences(sqlite_store)) == 2


@lab.on_one_database
def test_a_pcs_instrument_is_watched_and_steered_from_the_server(store, sqlite_store):
    lab.batch(sqlite_store)  # so that the worklist has another id there
    with site(store, sqlite_store, 1) as (http, line, station):
        lab.ok(http.post("/sequences", json=lab.worklist("A", "B", **REMOTE)), 201)
        with linked(sqlite_store, station, line, pause_s=0.1):
            lab.eventually(lambda: lab.ok(http.get("/instruments"))["items"][0]["sequence_id"] == 1)
            reaches(store, "running")
            for action, state in (("pause", "paused"), ("resume", "running"), ("abort", "aborted")):
                lab.ok(http.post(f"/sequences/1/{action}"), 202)
                reaches(store, state)
    assert "token:" in sequences.get_sequence(sqlite_store, 2).error


def test_a_worklist_that_the_pc_cannot_run_or_never_took_is_the_servers_again(store, sqlite_store):
    with site(store, sqlite_store, math.inf) as (http, line, station):
        lab.ok(http.post("/sequences", json=lab.worklist("A", **REMOTE)), 201)
        assert lab.ok(http.post("/sequences/1/abort"), 202)["state"] == "aborted"
        lab.batch(store, simulated=True, instrument="bench/simulator")
        borrowing = lab.worklist(rows=[{"name": "B"}], calibration=list_calibrations(store)[0].id, **REMOTE)
        refused = lab.ok(http.post("/sequences", json=borrowing), 201)["id"]
        take_orders(sqlite_store, station, line)
        assert Forwarder(sqlite_store, line).forward() == 0
        sequence = lab.ok(http.get(f"/sequences/{refused}"))
        assert sequence["state"] == "failed"
        assert "which this PC does not have" in sequence["error"]
        for sequence_id in (1, refused):
            lab.ok(http.post(f"/sequences/{sequence_id}/rows", json={"rows": [{"name": "C"}]}), 201)
    assert sequences.list_sequences(sqlite_store) == []

import math

import httpx
import pytest

from cds.acquisition import Station
from cds.client import ApiError, Client, FeedItem, ResultDetail, SequenceDetail
from cds.errors import InputError
from cds.exchange import worklists
from cds.server import serving
from cds.store import records
from cds.store.data import sequences
from tests.cds.api import lab


def test_a_lims_round_through_the_client(store):
    lab.add_method(store)
    with (
        Station(store, simulator_speed=math.inf) as station,
        serving(store, station) as url,
        Client(url + "/", lab.token(store, "lims")) as client,
    ):
        draft = client.submit_worklist("solvents", lab.worklist("A", "B")["rows"], options={"dilution": "1"})
        assert client.start(draft.id, "simulator").instrument == "simulator"
        lab.eventually(lambda: client.sequence(draft.id).state == "done")
        items = list(client.new_results())
        assert [item.lims_id for item in items] == [None, "A", "B"]
        assert list(client.new_results(items[1].cursor)) == items[2:]
        assert [result.lims_id for result in client.find_results(sample_type="sample", limit=1)] == ["B", "A"]
        assert client.result(items[1].id).outcome.results[0].steps
        with pytest.raises(ApiError, match="is done") as refused:
            client.steer(draft.id, "pause")
        assert refused.value.status == 409


def test_a_write_whose_answer_is_lost_is_repeated_and_done_once(sqlite_store, monkeypatch):
    lab.add_method(sqlite_store)
    send, answers = httpx.Client.send, []

    def lose_the_first(*arguments):
        answers.append(send(*arguments))
        if len(answers) == 1:
            raise httpx.ReadError("the connection broke")
        return answers[-1]

    monkeypatch.setattr(httpx.Client, "send", lose_the_first)
    with serving(sqlite_store) as url, Client(url, lab.token(sqlite_store, "lims")) as client:
        sequence = client.submit_worklist("solvents", [{"lims_id": "A"}])
    assert len(answers) == 2
    assert [stored.id for stored in sequences.list_sequences(sqlite_store)] == [sequence.id]


@pytest.mark.parametrize(
    ("url", "token"), [("127.0.0.1:8000", "cds_x"), ("http://127.0.0.1", "a\nb"), ("http://", "x")]
)
def test_an_unfit_address_or_token_is_refused_at_once(url, token):
    with pytest.raises(InputError):
        Client(url, token)


def fields_of(model):
    """The path of every field, at any depth, with its JSON type."""
    schema = model.model_json_schema()

    def walk(node, path):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        yield path, node.get("type")
        for name, child in node.get("properties", {}).items():
            yield from walk(child, f"{path}.{name}")
        for child in [*node.get("anyOf", ()), *filter(None, [node.get("items")])]:
            yield from walk(child, f"{path}[]")

    return set(walk(schema, ""))


@pytest.mark.parametrize(
    ("ours", "servers"),
    [(FeedItem, records.FeedItem), (ResultDetail, records.ResultDetail), (SequenceDetail, worklists.SequenceDetail)],
)
def test_the_server_gives_every_field_that_the_client_declares(ours, servers):
    assert fields_of(ours) - fields_of(servers) == set()


def test_a_newer_server_may_add_fields_and_states(monkeypatch):
    sequence = {
        **dict.fromkeys(["method_id", "method", "instrument", "calibration_id"]),
        **dict.fromkeys(["excluded", "samples", "injections", "results"], ()),
        **{"id": 1, "uid": "u", "name": "n", "options": {}, "error": "", "created_by": "me"},
        **{"created_at": "2026-01-01T00:00:00Z", "state": "hibernating", "priority": 3},
        "problems": [{"sample_id": None, "message": "m", "severity": "low"}],
    }
    monkeypatch.setattr(httpx.Client, "send", lambda *_: httpx.Response(200, json=sequence))
    with Client("http://127.0.0.1", "token") as client:
        found = client.sequence(1)
    assert (found.state, found.priority, found.problems[0].severity) == ("hibernating", 3, "low")

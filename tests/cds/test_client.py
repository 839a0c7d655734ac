import math

import httpx
import pytest

from cds.acquisition import Station
from cds.client import ApiError, Client
from cds.errors import InputError
from cds.server import serving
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

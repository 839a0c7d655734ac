import pytest
from sqlalchemy import text

from cds.client import ApiError, Client
from cds.store.data.results import review_queue
from tests.cds.api import lab

NEEDS_DILUTION = lab.METHOD.replace('{ name = "dilution", default = 1 }', '{ name = "dilution" }')


@pytest.fixture
def client(sqlite_store):
    with lab.served(sqlite_store) as http, Client(http.url, lab.token(sqlite_store, "lims")) as opened:
        yield opened


def test_a_lims_finds_its_pending_sample_completes_it_and_hears_of_its_cancellation(sqlite_store, client):
    lab.add_method(sqlite_store)
    sequence = client.submit_worklist("solvents", lab.worklist("A", "B")["rows"])
    [pending] = client.find_samples(lims_id="A")
    assert (pending.state, pending.result) == ("pending", None)
    client.complete_inputs(pending.id, {"dilution": 2}, "weighed")
    completed = client.complete_inputs(pending.id, {"Dilution": "2.5"}, "weighed again").row
    assert (completed.sample.inputs, completed.lims_id, completed.truth) == ({"dilution": 2.5}, "A", {"benzene": 4})
    for inputs, cause in (({"type": "standard"}, "no input 'type'"), ({"dilution": "much"}, "much")):
        with pytest.raises(ApiError, match=cause):
            client.complete_inputs(pending.id, inputs, "a slip")

    client.call("POST", f"samples/{pending.id}/skip", bytes, {"reason": "the vial broke"})
    assert client.cancel(sequence.id, "the order was withdrawn").state == "aborted"
    first, second = client.new_results()
    assert [(item.lims_id, item.status) for item in (first, second)] == [(name, "not_reportable") for name in "AB"]
    assert "the vial broke" in first.errors[0]
    assert "the order was withdrawn" in second.errors[0]
    assert review_queue(sqlite_store) == []


def test_after_the_injection_a_lims_can_only_add_what_is_missing(sqlite_store, client):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store, method=NEEDS_DILUTION))
    assert result.status == "not_reportable"
    client.complete_inputs(result.sample_id - 1, {"dilution": 1}, "the standard's")
    completed = client.complete_inputs(result.sample_id, {"dilution": 3}, "known now").result
    assert (completed.status, completed.results[0].reported) == ("reportable", "6.00")
    with pytest.raises(ApiError, match="only an analyst"):
        client.complete_inputs(result.sample_id, {"dilution": 4}, "nicer")
    with pytest.raises(ApiError, match="has injections"):
        client.cancel(result.sequence_id, "too late")


def test_a_result_that_was_changed_by_sql_is_served_without_numbers(sqlite_store, client):
    result = lab.sign(sqlite_store, lab.last_result(sqlite_store, lab.batch(sqlite_store)), "approved")
    with sqlite_store.atomic() as connection:
        connection.execute(
            text(f"UPDATE results SET summary = replace(summary, '2.00', '1.00') WHERE id = {result.id}")
        )
    served = [*client.new_results(), client.result(result.id), *client.find_results(lims_id="FUEL-1")]
    assert {(item.status, item.results) for item in served if item.id == result.id} == {("stale", ())}
    assert "changed outside" in served[-1].errors[0]
    assert client.report(result.id).startswith(b"%PDF")

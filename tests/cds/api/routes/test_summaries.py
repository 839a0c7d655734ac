import io

import openpyxl

from cds.processing.changes.revisions import correct_row
from cds.store.access import Actor
from cds.store.data.results import current_results
from tests.cds import small_lab
from tests.cds.api import lab
from tests.cds.presentation.batch import batch, with_sample
from tests.cds.small_lab import sample


def test_many_results_are_signed_with_one_password_each_under_its_own_rules(store):
    rows = [sample("a", 25), sample("b", 30), with_sample(sample("held", 25), type="x"), sample("mine", 25)]
    *_, mine = batch(store, rows)
    correct_row(store, Actor("Ann", "analyst"), mine.sample_id, sample("mine 2", 25)[0], "its full name")
    small_lab.add_reviewer(store, lab.PASSWORD)
    ann = lab.add_user(store, "Ann", "reviewer")
    ids = [result.id for result in current_results(store, 1)[3:]]
    body = {"meaning": "approved", "name": ann.name, "password": lab.PASSWORD, "result_ids": [*ids, mine.id]}
    with lab.served(store, role="reviewer") as http:
        lab.refusal(http.post("/results/signatures", json=body | {"password": "a guess"}), 403)
        lab.refusal(http.post("/results/signatures", json=body | {"result_ids": [*ids, 9999]}), 404)
        assert not any(result.signatures for result in current_results(store, 1))
        answer = lab.ok(http.post("/results/signatures", json=body))
    assert [signature["result_id"] for signature in answer["signed"]] == ids[:2]
    assert len({signature["result_sha256"] for signature in answer["signed"]}) == 2
    reasons = {each["name"]: each["reason"] for each in answer["left_out"]}
    for name, words in {"held": "not reportable", "mine 2": "another person", "mine": "superseded"}.items():
        assert words in reasons[name]
    assert [r.status for r in current_results(store, 1)[3:]] == ["approved", "approved", "not_reportable", "reportable"]


def test_a_results_workbook_says_what_has_become_of_it(sqlite_store):
    result = lab.last_result(sqlite_store, lab.batch(sqlite_store, simulated=True))
    lab.sign(sqlite_store, result, "rejected", "=the wrong drum")
    with lab.served(sqlite_store, role="viewer") as http:
        content = http.get(f"/traces/{result.injections[0].trace_id}/export", params={"format": "xlsx"}).content
        for path in ("sequences/1/summary.xlsx", "sequences/1/summary.csv", "audit/export.csv?action=result+rejected"):
            assert "attachment" in http.get(path).raise_for_status().headers["content-disposition"]
        lab.refusal(http.get("/sequences/9/summary.xlsx"), 404)
    book = openpyxl.load_workbook(io.BytesIO(content))
    row = dict(zip(*list(book["Results"].values)[:2], strict=True))
    assert [row[name] for name in ("reportable", "result_status", "version", "simulated")] == [
        "no",
        "rejected",
        1,
        "yes",
    ]
    assert (book["Signatures"]["D2"].value, book["Signatures"]["D2"].data_type) == ("=the wrong drum", "s")


def test_the_commands_write_summaries_and_certificates(sqlite_store, command, tmp_path):
    [lot] = batch(sqlite_store, [sample("lot", 25)])
    command("letterhead", "--name", "Quay Lab")
    command("export", "--sequence", "1")
    command("report", "--sequence", "1", "--summary")
    command("report", str(lot.id), "--certificate")
    assert openpyxl.load_workbook(tmp_path / "sequence-1.xlsx").worksheets[0]["G5"].value == 25
    assert all((tmp_path / name).read_bytes().startswith(b"%PDF") for name in ("summary-1.pdf", "certificate-4.pdf"))

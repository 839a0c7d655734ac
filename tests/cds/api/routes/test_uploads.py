import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from cds.client import Client
from cds.processing.files import keep_files, read_rows, store_files
from cds.store.data import results, sequences
from cds.store.data.feed import read_feed
from cds.store.data.injections import list_injections
from cds.store.integrity.verify import verify
from tests.cds.api import lab
from tests.cds.api.processes import server

STANDARD, FUEL = lab.trace_csv(lab.STANDARD), lab.trace_csv({"benzene": 2}, 1)
TABLE = "name;type;file;lims_id;amount:benzene;dilution\nstd;standard;C:\\data\\std.csv;;10,0;\nA;sample;{};L-1;;2,5\n"


def upload(http, files, headers=None, **data):
    return http.post("/uploads", files=[("files", entry) for entry in files], data=data, headers=headers)


def with_table(name):
    return [("batch.csv", TABLE.format(name).encode("utf-16")), ("std.csv", STANDARD), ("проба.csv", FUEL)]


def standard_rows(store, folder):
    (folder / "std.csv").write_bytes(STANDARD)
    row = lab.row("std", "standard").model_copy(update={"files": (str(folder / "std.csv"),)})
    return read_rows([row], lab.add_method(store).method)


def test_files_are_quantified_and_kept_byte_for_byte(store):
    lab.add_method(store)
    with lab.served(store, role="lims") as http:
        sequence = lab.ok(upload(http, with_table("проба.csv"), method="solvents"), 201)
        result = sequence["results"][1]
        assert (result["lims_id"], result["results"][0]["amount"]) == ("L-1", pytest.approx(5, rel=0.002))
        assert sequence["samples"][1]["row"]["files"] == ["проба.csv"]
        assert "cds-upload" not in str(sequence)
        original = http.get(f"/injections/{result['injections'][0]['id']}/original")
        assert original.content == FUEL
        assert "%D0%BF" in original.headers["content-disposition"]

        fields = {"method": "solvents", "calibration": "latest", "set": "dilution=3", "lims_id": "L-2", "name": "B"}
        first, repeat = (upload(http, [("a.csv", FUEL)], {"Idempotency-Key": "run 1"}, **fields) for _ in range(2))
        [lone] = lab.ok(first, 201)["results"]
        assert (lone["name"], lone["lims_id"], lone["results"][0]["amount"]) == (
            "B",
            "L-2",
            pytest.approx(6, rel=0.002),
        )
        assert lab.ok(repeat, 201) == first.json()
        lab.refusal(upload(http, [("a.csv", STANDARD)], {"Idempotency-Key": "run 1"}, **fields), 422)
    assert len(sequences.list_sequences(store)) == 2


def test_an_upload_that_cannot_be_used_stores_nothing_and_reads_nothing_else(sqlite_store, tmp_path):
    lab.add_method(sqlite_store)
    (tmp_path / "private.csv").write_bytes(FUEL)
    with lab.served(sqlite_store) as http:

        def refused(files, **data):
            return lab.refusal(upload(http, files, **data), 422)

        assert refused([("good.csv", FUEL), ("empty.cdf", b"")]).startswith("empty.cdf")
        assert "twice" in refused([("a.csv", FUEL), ("a.csv", STANDARD)])
        assert "no name for" in refused([("../a.csv", FUEL)])
        assert "cannot be used" in refused([("a" * 300, FUEL)])
        assert "one sample" in refused([("a.csv", FUEL), ("b.csv", FUEL)], lims_id="L-1")
        assert "methd" in refused([("a.csv", FUEL)], methd="solvents")
        assert "needs a method" in refused(with_table("проба.csv"))
        assert "no row names проба.csv" in refused(with_table("std.csv"), method="solvents")
        assert "not among the uploaded" in refused(with_table(tmp_path / "private.csv"), method="solvents")
        climbing = f"run.D/../../../../..{tmp_path}/private.csv"
        assert "no such file" in refused([*with_table(climbing)[:2], ("run.D/a.csv", FUEL)], method="solvents")
    assert sequences.list_sequences(sqlite_store) == []


def test_a_vendors_folder_goes_up_as_one_injection(sqlite_store, shared):
    with lab.served(sqlite_store) as http, Client(http.url, lab.token(sqlite_store, "lims")) as client:
        [injection] = client.upload(shared / "corpus/chromhandler-1/raw/001F0101.D").injections
        peaks = lab.ok(http.get(f"/traces/{injection.traces[0].id}/integration"))["integration"]["peaks"]
    assert (injection.file_name, bool(peaks)) == ("001F0101.D.zip", True)


def test_a_server_finishes_the_upload_that_another_had_only_stored(store, tmp_path):
    keep_files(store, lab.ADMIN, "cut short", standard_rows(store, tmp_path), lab.add_method(store))
    assert results.find_results(store) == []
    with lab.served(store, background=True):
        assert lab.eventually(lambda: results.find_results(store))[0].name == "std"


def test_with_the_server_killed_mid_upload_every_run_arrives_once(store, database_url, tmp_path):
    store_files(store, lab.ADMIN, "standard", standard_rows(store, tmp_path), lab.add_method(store))
    secret, runs, may_finish = lab.token(store, "lims"), 16, threading.Event()
    for n in range(runs):
        (tmp_path / f"{n}.csv").write_bytes(lab.trace_csv({"benzene": n + 1}, n))

    def send(url, n):
        if n >= runs - 4:
            may_finish.wait(120)
        with Client(url, secret, retries=25) as client:
            return client.upload(tmp_path / f"{n}.csv", method="solvents", calibration="latest", lims_id=f"R-{n}")

    settings, environment = ("serve", "--simulator-speed", 0, "--port"), {"CDS_DATABASE_URL": database_url}
    with ThreadPoolExecutor(4) as pool, server(tmp_path / "first.log", *settings, 0, **environment) as (first, url):
        port = urlsplit(url).port
        with socket.create_connection(("127.0.0.1", port)) as half:
            head = f"POST /api/v1/uploads HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {secret}\r\n"
            half.sendall(
                f"{head}Content-Type: multipart/form-data; boundary=x\r\nContent-Length: 99999\r\n\r\n--x".encode()
            )
            answers = [pool.submit(send, url, n) for n in range(runs)]
            deadline = time.monotonic() + 120
            while len(sequences.list_sequences(store)) < 4 and time.monotonic() < deadline:
                time.sleep(0.002)  # so that the kill falls between storing a run and answering
            first.kill()
            first.wait()
        may_finish.set()
        with server(tmp_path / "second.log", *settings, port, **environment):
            ids = [answer.result().id for answer in answers]
    assert len(set(ids)) == len(sequences.list_sequences(store)) - 1 == runs
    assert [len(list_injections(store, sequence_id=sequence_id)) for sequence_id in ids] == [1] * runs
    arrived = [item for item in read_feed(store)[0] if item.lims_id]
    assert [item.errors for item in arrived] == [()] * runs
    assert sorted((i.lims_id, round(i.results[0].amount)) for i in arrived) == sorted(
        (f"R-{n}", n + 1) for n in range(runs)
    )
    assert verify(store).problems == []

import re
import shutil
import signal
import sys
from types import SimpleNamespace

import pytest
import trustme

from cds.client import Client, ServerAwayError
from cds.errors import InputError
from cds.server import Tls, listen
from tests.cds.api import lab
from tests.cds.api.processes import server


@pytest.fixture
def certificates(tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    files = {"ca": authority.cert_pem, "cert": issued.cert_chain_pems[0], "key": issued.private_key_pem}
    for name, blob in files.items():
        blob.write_to_path(tmp_path / f"{name}.pem")
    return [tmp_path / f"{name}.pem" for name in files]


def test_it_serves_over_tls_says_how_to_log_in_and_stops_quietly(sqlite_store, tmp_path, certificates):
    authority, certificate, key = certificates
    lab.batch(sqlite_store)
    secret, log = lab.token(sqlite_store, "lims"), tmp_path / "log"
    options = ("--port", 0, "--tls-cert", certificate, "--tls-key", key, "--allow-host", "cds.lab.example")
    with server(log, "serve", *options) as (process, url):
        assert url.startswith("https://127.0.0.1:")
        with Client(url, secret, ca_file=authority) as client:
            assert [item.lims_id for item in client.new_results()] == [None, "FUEL-1"]
            assert b'"simulator"' in client.call("GET", "instruments", bytes)
        with Client(url, secret, retries=0) as wary, pytest.raises(ServerAwayError, match="certificate"):
            wary.feed()
        if sys.platform != "win32":
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
    said = log.read_text(encoding="utf-8")
    assert "cds user add NAME --role admin" in said
    assert "Traceback" not in said


def test_a_port_in_use_is_one_clear_error(command):
    with listen("127.0.0.1", 0) as taken:
        done = command("serve", "--port", port := taken.getsockname()[1], code=1)
    assert done.err.count("\n") == 1
    assert f"port {port} is in use" in done.err


def test_unfit_tls_files_are_named(certificates, tmp_path):
    authority, certificate, key = certificates
    with pytest.raises(InputError, match=r"none\.pem: no such file"):
        Tls(certificate, tmp_path / "none.pem").check()
    for unfit in (Tls(certificate), Tls(authority, key)):
        with pytest.raises(InputError, match="its own unencrypted key"):
            unfit.check()


def test_health_and_the_reference_need_no_token_and_no_other_host(store):
    with lab.served(store) as http, lab.connect(http.url) as stranger:
        assert lab.ok(stranger.get(f"{http.url}/health")) == {"status": "ok"}
        page, document = stranger.get("/docs").text, lab.ok(stranger.get("/openapi.json"))
        assets = re.findall(r'(?:src|href)="(.*?)"', page)
        assert [stranger.get(http.url + asset).status_code for asset in assets] == [200] * 3
    assert "://" not in page
    for methods in document["paths"].values():
        assert all(operation["description"].partition("Roles:")[0].strip() for operation in methods.values())
    payload = document["webhooks"]["result"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    assert [kind["$ref"].rpartition("/")[2].partition("-")[0] for kind in payload["anyOf"]] == [
        "FeedItem",
        "RestoreNotice",
    ]


def test_health_fails_when_the_store_reads_but_cannot_be_written(store, monkeypatch):
    monkeypatch.setattr("cds.store.database.store._HEALTH_WAIT_S", 0.05)
    with lab.served(store) as http:
        with store.atomic():
            lab.ok(http.get("/results"))
            lab.refusal(http.get(f"{http.url}/health"), 503)
        lab.ok(http.get(f"{http.url}/health"))
        if store.engine.dialect.name == "sqlite":
            monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4096))
            assert "is full" in lab.refusal(http.get(f"{http.url}/health"), 503)

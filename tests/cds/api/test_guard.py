import socket
from json import dumps
from urllib.parse import urlsplit

import pytest

from cds.api.guard import MOST_BYTES
from cds.site import manifests
from cds.store.access import Actor
from cds.store.accounts import tokens, users
from tests.cds.api import lab


def first_line(url, head, chunks=()):
    """The answer to a request whose body never ends."""
    with socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=60) as connection:
        connection.sendall("\r\n".join([*head, "Host: 127.0.0.1", "", ""]).encode())
        for chunk in chunks:
            connection.sendall(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        return connection.recv(100).split(b"\r\n")[0].decode()


def test_an_oversized_body_is_refused_before_it_has_been_sent(store):
    with lab.served(store) as http:
        token = f"Authorization: {http.headers['Authorization']}"
        for path, size in (("sequences", MOST_BYTES + 1), ("uploads", 500_000_001), ("uploads", 10**19)):
            assert " 413 " in first_line(http.url, [f"POST /api/v1/{path} HTTP/1.1", token, f"Content-Length: {size}"])
        chunked = [
            "POST /api/v1/sequences HTTP/1.1",
            token,
            "Transfer-Encoding: chunked",
            "Content-Type: application/json",
        ]
        assert " 413 " in first_line(http.url, chunked, [b" " * MOST_BYTES, b" "])
        assert "5 MB" in lab.refusal(http.post("/methods", content=b" " * (MOST_BYTES + 1)), 413)
        lab.ok(http.get("/results"))


def test_a_chunked_upload_is_cut_off_at_its_limit(sqlite_store, monkeypatch):
    monkeypatch.setattr("cds.api.guard.LARGE_BODIES", {"/api/v1/uploads": ("record", 100_000)})
    with lab.served(sqlite_store) as http:
        head = ["POST /api/v1/uploads HTTP/1.1", f"Authorization: {http.headers['Authorization']}"]
        head += ["Transfer-Encoding: chunked", "Content-Type: multipart/form-data; boundary=x"]
        start = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
        assert " 413 " in first_line(http.url, head, [start, b"1" * 100_000])


def test_a_strangers_upload_is_refused_unread(sqlite_store):
    with lab.served(sqlite_store) as http:
        assert " 401 " in first_line(http.url, ["POST /api/v1/uploads HTTP/1.1", "Content-Length: 400000000"])


def test_on_loopback_only_its_own_names_are_answered(sqlite_store):
    with lab.served(sqlite_store) as http:
        assert "--allow-host" in lab.refusal(http.get("/results", headers={"Host": "other.example"}), 400)
        for host in ("localhost:8000", "LOCALHOST", "[::1]:8000"):
            lab.ok(http.get("/results", headers={"Host": host}))


def test_a_browsers_write_must_come_from_our_own_pages(sqlite_store):
    user = lab.add_user(sqlite_store, "admin", "admin")
    session = tokens.open_session(sqlite_store, Actor(user.name, user.role, user.id))
    with lab.served(sqlite_store) as http, lab.connect(http.url) as browser:

        def write(**headers):
            return browser.post(
                "/tokens", json={"role": "viewer"}, headers={k.replace("_", "-"): v for k, v in headers.items()}
            )

        lab.refusal(browser.get("/me", headers=lab.bearer(session)), 401)
        browser.cookies["cds_session"] = session
        assert lab.ok(browser.get("/me"))["name"] == "admin"
        assert "X-Requested-With" in lab.refusal(write(), 403)
        for origin in ("http://other.example", "http://127.0.0.1:1", "null", "http://["):
            lab.refusal(write(X_Requested_With="cds", Origin=origin), 403)
        lab.refusal(write(X_Requested_With="cds", Sec_Fetch_Site="same-site"), 403)
        assert len(tokens.list_tokens(sqlite_store)) == 1
        lab.ok(write(X_Requested_With="cds", Origin=http.url), 201)
        lab.ok(write(X_Requested_With="cds", Sec_Fetch_Site="same-origin"), 201)
        users.update_user(sqlite_store, lab.ADMIN, user.id, active=False)
        lab.refusal(browser.get("/me"), 401)


def test_malformed_requests_get_a_problem_that_names_the_place(store):
    with lab.served(store) as http:
        assert "query.limit" in lab.refusal(http.get("/results?limit=0"), 422)
        assert "query.lims_id" in lab.refusal(http.get("/results?lims_id=A"), 422)  # never silently unfiltered
        assert "cursor" in lab.refusal(http.get("/results?after=77"), 422)
        lab.refusal(http.get(f"/results/{10**30}"), 404)
        lab.refusal(http.get("/results/search?since=0001-01-01T00:00:00%2B14:00"), 422)
        lab.refusal(http.get("/nothing"), 404)
        lab.refusal(http.delete("/results/1"), 405)
        json = {"Content-Type": "application/json"}
        for body in (
            '{"role": ',
            '{"role":"lims","name":"\\ud800"}',
            '{"role":"lims","name":"\\u0000"}',
            '{"role":"lims","days":NaN}',
        ):
            lab.refusal(http.post("/tokens", content=body, headers=json), 422)
        assert http.post("/tokens", content="[" * 200_000, headers=json).status_code in (400, 422)


def test_a_beginners_slips_are_told_what_to_do(sqlite_store):
    def posted(body, kind):
        return lab.refusal(http.post("/sequences", content=body, headers={"Content-Type": f"application/{kind}"}), 422)

    with lab.served(sqlite_store) as http:
        assert "Content-Type: application/json" in posted(dumps(lab.worklist()), "x-www-form-urlencoded")  # curl -d
        assert posted('{"method":', "json") == "body: is not JSON after 10 characters: Expecting value"
        assert "query.lims_id: this route takes no such name" in lab.refusal(http.get("/results?lims_id=1"), 422)
        assert "files=@FILE" in lab.refusal(http.post("/uploads", data={"CDF\x01": ""}), 422)  # curl --data-binary
        assert "files=@FILE" in lab.refusal(http.post("/uploads", files={"files": (None, "run.cdf")}), 422)
        assert "/api/v1/docs" in lab.refusal(http.get("/result"), 404)
        assert "/api/v1/docs" in lab.refusal(http.delete("/sequences"), 405)


def test_half_a_character_is_refused_wherever_it_stands(sqlite_store):
    lab.batch(sqlite_store)
    lab.add_user(sqlite_store, "analyst", "analyst")
    half = "\ud800"
    manifest = manifests.describe(sqlite_store, 1).model_dump(mode="json")
    requests = [
        ("PUT", "/site/sequences/new", manifest | {"deeds": [], "release": half}),
        ("POST", "/site/reports", {"instruments": [{"name": half, "simulated": True}], "sequence_uids": {}}),
        ("PUT", "/site/orders/x", {"error": half}),
        ("PUT", "/users/1/password", {"password": half * 12}),
        ("POST", "/exports/csv", {"mapping": {"non_detects": "zero", "columns": {half: "id"}}}),
    ]
    with lab.served(sqlite_store) as http:
        for method, path, body in requests:
            lab.refusal(
                http.request(method, path, content=dumps(body), headers={"Content-Type": "application/json"}), 422
            )


@pytest.mark.parametrize(("fault", "status"), [("StoreUnavailableError", 503), (None, 500)])
def test_a_failure_tells_no_internals(sqlite_store, monkeypatch, fault, status):
    from cds import errors

    def fail(*_):
        raise getattr(errors, fault)("the store is busy") if fault else KeyError("a secret")

    monkeypatch.setattr("cds.store.data.feed.rows_after", fail)
    with lab.served(sqlite_store) as http:
        assert "secret" not in lab.refusal(response := http.get("/results"), status)
    assert ("Retry-After" in response.headers) == (status == 503)

from cds.store.accounts import tokens, users
from tests.cds.api import lab


def test_users_and_tokens_are_managed_and_no_secret_is_kept(store):
    with lab.served(store) as http, lab.connect(http.url) as other:
        new = {"name": "analyst", "role": "viewer", "password": lab.PASSWORD}
        user = lab.ok(http.post("/users", json=new, headers={"Idempotency-Key": "user"}), 201)
        lab.refusal(http.post("/users", json=new), 409)
        changed = lab.ok(http.patch(f"/users/{user['id']}", json={"role": "analyst"}))
        assert lab.ok(http.get("/users"))["items"] == [changed] == [user | {"role": "analyst"}]

        link, repeat = (
            lab.ok(http.post(f"/users/{user['id']}/login-links", headers={"Idempotency-Key": "link"}), 201)
            for _ in range(2)
        )
        assert repeat == {"path": None}
        other.cookies["cds_session"] = tokens.redeem_login_link(store, link["path"].partition("=")[2])
        other.headers["X-Requested-With"] = "cds"
        password = f"/users/{user['id']}/password"
        lab.refusal(other.put(password, json={"password": "another password", "current": "wrong"}), 403)
        lab.ok(other.put(password, json={"password": "another password", "current": lab.PASSWORD}), 204)
        assert users.check_password(store, "analyst", "another password").role == "analyst"

        token, repeat = (
            lab.ok(http.post("/tokens", json={"role": "lims"}, headers={"Idempotency-Key": "token"}), 201)
            for _ in range(2)
        )
        assert repeat == token | {"secret": None}
        assert lab.ok(other.get("/me", headers=lab.bearer(token["secret"])))["role"] == "lims"
        lab.ok(http.delete(f"/tokens/{token['id']}"), 204)
        lab.refusal(other.get("/results", headers=lab.bearer(token["secret"])), 401)
    with store.read() as connection:
        kept = str(connection.exec_driver_sql("SELECT * FROM idempotency_keys").all())
    assert "cds_" not in kept
    assert lab.PASSWORD not in kept

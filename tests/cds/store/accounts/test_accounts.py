from datetime import timedelta

import pytest
from sqlalchemy import select

from cds.errors import ConflictError, InputError, NotAllowedError, NotAuthenticatedError, ThrottledError
from cds.store.access import Actor
from cds.store.accounts import tokens, users
from cds.store.data.settings import change_settings
from cds.store.database import schema
from cds.store.integrity import audit
from cds.store.integrity.verify import verify
from tests.cds.clock import moved_clock

ADMIN = Actor("local:test", "admin")
PASSWORD = "ten letters or more"


def test_a_new_store_has_no_way_in(store):
    assert users.list_users(store) == tokens.list_tokens(store) == []


def test_secrets_are_stored_only_as_hashes(store, real_password_hasher, monkeypatch):
    monkeypatch.setattr(users, "_HASHER", real_password_hasher)
    users.create_user(store, ADMIN, "analyst", "analyst", PASSWORD)
    _, secret = tokens.create_token(store, ADMIN, "lims")
    with pytest.raises(NotAuthenticatedError):
        users.check_password(store, PASSWORD, "typed into the wrong box")
    with store.read() as connection:
        everything = str([connection.execute(select(table)).all() for table in schema.metadata.sorted_tables])
    assert "$argon2id$" in everything
    assert PASSWORD not in everything
    assert secret not in everything


def test_a_token_works_until_it_is_revoked_or_expires(store):
    token, secret = tokens.create_token(store, ADMIN, "lims", "the LIMS")
    assert tokens.authenticate(store, secret).role == "lims"
    tokens.revoke_token(store, ADMIN, token.id)
    _, brief = tokens.create_token(store, ADMIN, "lims", days=1e-12)
    for refused in (secret, brief, "cds_unknown", ""):
        with pytest.raises(NotAuthenticatedError):
            tokens.authenticate(store, refused)
    assert verify(store).problems == []


def test_wrong_passwords_are_throttled_whether_or_not_the_name_exists(store, monkeypatch):
    users.create_user(store, ADMIN, "Analyst", "analyst", PASSWORD)
    monkeypatch.setattr(users, "ATTEMPTS", 2)
    for name in ("analyst", "nobody"):
        for _ in range(2):
            with pytest.raises(NotAuthenticatedError):
                users.check_password(store, name, "a wrong guess")
        with pytest.raises(ThrottledError):
            users.check_password(store, name.upper(), PASSWORD)
    assert [entry.action for entry in audit.list_entries(store, actor="Analyst")] == [
        "locked out",
        *["wrong password"] * 2,
    ]
    assert [entry.action for entry in audit.list_entries(store, actor="unknown name")] == ["locked out"]
    monkeypatch.setattr(users, "ATTEMPT_WINDOW", timedelta(0))
    assert users.check_password(store, " ANALYST ", PASSWORD).name == "Analyst"


def test_a_log_in_link_works_once_and_is_no_token(store):
    user = users.create_user(store, ADMIN, "demo", "admin", None)
    link = tokens.create_login_link(store, ADMIN, user.id)
    with pytest.raises(NotAuthenticatedError):
        tokens.authenticate(store, link)
    assert tokens.authenticate(store, tokens.redeem_login_link(store, link)).name == "demo"
    with pytest.raises(NotAuthenticatedError):
        tokens.redeem_login_link(store, link)
    with pytest.raises(NotAuthenticatedError):
        users.check_password(store, "demo", "")


def test_a_session_follows_its_user(store):
    user = users.create_user(store, ADMIN, "analyst", "analyst", PASSWORD)
    actor = users.check_password(store, "analyst", PASSWORD)
    session = tokens.open_session(store, actor)
    users.update_user(store, ADMIN, user.id, role="viewer")
    assert tokens.authenticate(store, session).role == "viewer"
    with pytest.raises(NotAuthenticatedError):
        users.set_password(store, actor, user.id, "a mauve otter hums", current="not the one")
    users.set_password(store, actor, user.id, "a mauve otter hums", current=PASSWORD)
    with pytest.raises(NotAuthenticatedError):
        tokens.authenticate(store, session)
    users.update_user(store, ADMIN, user.id, active=False)
    with pytest.raises(NotAuthenticatedError):
        users.check_password(store, "analyst", "a mauve otter hums")


def test_bad_accounts_are_refused(sqlite_store):
    admin = users.create_user(sqlite_store, ADMIN, "admin", "admin", None)
    with pytest.raises(ConflictError):
        users.create_user(sqlite_store, ADMIN, "ADMIN", "viewer", None)
    with pytest.raises(InputError, match="password"):
        users.create_user(sqlite_store, ADMIN, "analyst", "analyst", "short")
    with pytest.raises(InputError, match="name"):
        users.create_user(sqlite_store, ADMIN, "token:1:lims", "analyst", None)
    with pytest.raises(NotAllowedError):
        tokens.create_token(sqlite_store, Actor("analyst", "analyst"), "admin")
    with pytest.raises(ConflictError, match="lock themselves out"):
        users.update_user(sqlite_store, Actor("admin", "admin", admin.id), admin.id, active=False)


@pytest.mark.parametrize(
    "password", ["aaaaaaaaaa", "1234567890", "qwertyuiop", "Password123", "abcabcabcabc", "Marguerite1"]
)
def test_a_trivial_password_is_refused(sqlite_store, password):
    with pytest.raises(InputError, match="too easy to guess"):
        users.create_user(sqlite_store, ADMIN, "Marguerite", "analyst", password)


def test_only_a_persons_use_keeps_a_session_alive(sqlite_store):
    store, user = sqlite_store, users.create_user(sqlite_store, ADMIN, "analyst", "analyst", None)
    change_settings(store, ADMIN, {"idle_minutes": "10"}, "a shared PC")
    used, polled, older = (tokens.open_session(store, Actor(user.name, user.role, user.id)) for _ in range(3))
    with moved_clock(minutes=8):
        tokens.authenticate(store, used, active=True)
        tokens.authenticate(store, polled)
    with moved_clock(minutes=16):
        assert tokens.authenticate(store, used).name == "analyst"
        with pytest.raises(NotAuthenticatedError, match="10 minutes"):
            tokens.authenticate(store, polled, active=True)
    assert audit.list_entries(store, limit=1)[0].reason == "not used for 10 minutes"
    with moved_clock(days=-1), pytest.raises(NotAuthenticatedError):
        tokens.authenticate(store, older)


def test_a_clock_that_went_back_does_not_lengthen_a_lock_out(sqlite_store, monkeypatch):
    users.create_user(sqlite_store, ADMIN, "analyst", "analyst", PASSWORD)
    monkeypatch.setattr(users, "ATTEMPTS", 1)
    with pytest.raises(NotAuthenticatedError):
        users.check_password(sqlite_store, "analyst", "a wrong guess")
    with moved_clock(days=-1):
        assert users.check_password(sqlite_store, "analyst", PASSWORD).name == "analyst"

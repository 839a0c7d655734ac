import io
import json
import sys

from sqlalchemy import text

from cds.store.accounts import tokens, users
from tests.cds.command import cds
from tests.cds.small_lab import measure


def test_help_imports_nothing_heavy():
    imported = cds("--help", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "typer" in imported
    assert not [name for name in ("numpy", "pydantic", "sqlalchemy", "fastapi") if f" {name}\n" in imported]


def test_a_token_stands_alone_on_standard_output(command, sqlite_store):
    [secret] = command("token", "create", "--role", "lims").out.splitlines()
    assert tokens.authenticate(sqlite_store, secret).role == "lims"
    command("token", "revoke", 1)
    assert secret not in command("token", "list").out
    assert tokens.list_tokens(sqlite_store)[0].revoked_at
    assert "viewer, analyst" in command("token", "create", "--role", "root", code=2).err


def test_users_are_managed_with_the_password_on_standard_input(command, sqlite_store, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("the first password\r\nthe second password\n"))
    command("user", "add", "reviewer", "--role", "viewer")
    command("user", "password", "reviewer")
    command("user", "change", "reviewer", "--role", "reviewer")
    assert users.check_password(sqlite_store, "reviewer", "the second password").role == "reviewer"
    assert tokens.redeem_login_link(sqlite_store, command("user", "link", "reviewer").out.strip().partition("=")[2])
    command("user", "change", "reviewer", "--disable")
    assert "disabled" in command("user", "list").out


def test_a_mistyped_store_is_not_made_and_called_intact(command, scratch_home):
    for arguments in (["verify"], ["backup", "copy.sqlite"]):
        assert str(scratch_home) in command(*arguments, code=2).err
    assert not scratch_home.exists()


def test_reprocess_back_up_restore_and_verify(command, sqlite_store, monkeypatch, tmp_path):
    measure(sqlite_store)
    assert "4 runs in 1 sequences" in command("reprocess", "--reason", "a new release", "--workers", 1).out
    newest = json.loads(command("results", "--search", "lot", "--json").out)["samples"]
    assert [(result["version"], result["reason"]) for result in newest] == [(2, "a new release")]
    assert "25.00" in command("results", newest[0]["id"]).out
    command("backup", "copy.sqlite")
    with sqlite_store.atomic() as connection:
        connection.execute(text("UPDATE amounts SET reported = '24.00'"))
    assert "were changed" in command("verify", code=1).out
    monkeypatch.setenv("CDS_HOME", str(tmp_path / "another"))
    command("restore", "copy.sqlite")
    found = json.loads(command("verify", "--recompute", "--json").out)
    assert (found["intact"], found["recomputed"]) == (True, 4)

"""`cds token`, `cds user` and `cds settings`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cds.cli import options
from cds.errors import InputError

app = typer.Typer()
token = typer.Typer(help="Tokens for programs, such as a LIMS.", no_args_is_help=True)
user = typer.Typer(help="People who log in and sign.", no_args_is_help=True)
app.add_typer(token, name="token")
app.add_typer(user, name="user")

RoleOption = Annotated[str, typer.Option(help="viewer, analyst, reviewer, admin, lims or instrument.")]


@token.command("create")
def create_token(
    role: RoleOption,
    name: Annotated[str, typer.Option(help="What it is for. The audit trail shows it.")] = "",
    days: Annotated[float | None, typer.Option(help="Let it expire.")] = None,
    file: Annotated[
        Path | None, typer.Option(help="Write it to this file, unless the file holds a token of this store already.")
    ] = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from cds.formats.atomic import atomic_write
    from cds.formats.text.decoding import read_text
    from cds.store import Store
    from cds.store.access import local_actor, parse_role
    from cds.store.accounts import tokens

    granted = parse_role(role)
    options.check_output_path(file)
    with Store() as store:
        if file and file.is_file() and file.stat().st_size and tokens.is_known(store, read_text(file).strip()):
            return
        secret = tokens.create_token(store, local_actor(), granted, name, days=days)[1]
    if file is None:
        print(secret)
        return
    with atomic_write(file) as stream:
        stream.write(f"{secret}\n".encode())
    file.chmod(0o600)


@token.command("list")
def list_tokens() -> None:
    """Show the tokens, without their secrets."""
    from cds.cli.output import print_table, when
    from cds.store import Store
    from cds.store.accounts import tokens

    with Store() as store:
        rows = [
            [str(t.id), t.name, t.role, when(t.created_at), when(t.expires_at), when(t.revoked_at)]
            for t in tokens.list_tokens(store)
        ]
    print_table("", [">Id", "Name", "Role", "Created", "Expires", "Revoked"], rows)


@token.command("revoke")
def revoke_token(token_id: Annotated[int, typer.Argument(metavar="ID")]) -> None:
    """Stop a token from working, at once."""
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.accounts import tokens

    with Store() as store:
        tokens.revoke_token(store, local_actor(), token_id)
    print(f"Token {token_id} is revoked.")


@user.command("add")
def add_user(
    name: str,
    role: RoleOption,
    temporary: Annotated[
        bool, typer.Option("--temporary", help="You chose the password for them: they must change it before signing.")
    ] = False,
) -> None:
    """Add a user, who types their own password. It is asked for, or read from standard input."""
    from cds.cli.output import say
    from cds.store import Store
    from cds.store.access import local_actor, parse_role
    from cds.store.accounts import users

    granted, password = parse_role(role), _new_password()
    with Store() as store:
        added = users.create_user(store, local_actor(), name, granted, password, temporary=temporary)
    say(f"Added {added.name} as {added.role}.")


@user.command("list")
def list_users() -> None:
    """Show the users."""
    from cds.cli.output import print_table
    from cds.store import Store
    from cds.store.accounts import users

    with Store() as store:
        rows = [[u.name, u.role, "active" if u.active else "disabled"] for u in users.list_users(store)]
    print_table("", ["Name", "Role", "State"], rows)


@user.command("password")
def set_password(name: str) -> None:
    """Give a user a temporary password, and end their sessions."""
    from cds.cli.output import say
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.accounts import users

    with Store() as store:
        found = users.find_user(store, name)
        users.set_password(store, local_actor(), found.id, _new_password())
    say(f"{found.name} has a temporary password, and must change it on their account page before signing.")


@user.command("change")
def change_user(
    name: str,
    role: Annotated[str | None, typer.Option(help="The new role.")] = None,
    active: Annotated[bool | None, typer.Option("--enable/--disable", show_default=False)] = None,
) -> None:
    """Change a user's role, or disable them."""
    from cds.cli.output import say
    from cds.store import Store
    from cds.store.access import local_actor, parse_role
    from cds.store.accounts import users

    if role is None and active is None:
        raise InputError("say what to change: --role, --enable or --disable")
    granted = None if role is None else parse_role(role)
    with Store() as store:
        changed = users.update_user(store, local_actor(), users.find_user(store, name).id, role=granted, active=active)
    say(f"{changed.name} is {changed.role}, {'active' if changed.active else 'disabled'}.")


@user.command("link")
def login_link(name: str) -> None:
    """Print the path of a link that logs a user in once, within an hour."""
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.accounts import tokens, users

    with Store() as store:
        print(f"/login/link?token={tokens.create_login_link(store, local_actor(), users.find_user(store, name).id)}")


@app.command()
def settings(
    assignments: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", show_default=False)] = None,
    reason: Annotated[str, typer.Option(help="Why. The audit trail keeps it.")] = "",
) -> None:
    """Show the lab's settings, or change some."""
    from cds.cli.output import print_table
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.settings import LabSettings, change_settings, get_settings

    changes = options.parse_assignments(assignments)
    if changes and not reason.strip():
        raise InputError("give --reason: the audit trail keeps it with the change")
    with Store() as store:
        current = change_settings(store, local_actor(), changes, reason) if changes else get_settings(store)
    rows = [[name, str(value).lower(), LabSettings.model_fields[name].description or ""] for name, value in current]
    print_table("", ["Setting", "Value", "Meaning"], rows)


def _new_password() -> str:
    """Never an option, since a command line is visible to other users and stays in the shell's history."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")

"""Who may do what."""

import getpass
from dataclasses import dataclass
from typing import Literal, get_args

from cds.errors import InputError, NotAllowedError

Role = Literal["viewer", "analyst", "reviewer", "admin", "lims", "instrument"]
Permission = Literal[
    "read", "submit", "control", "record", "process", "edit_methods", "sign", "verify", "forward", "administer"
]

ROLES: tuple[Role, ...] = get_args(Role)
GRANTS: dict[Role, frozenset[Permission]] = {
    "viewer": frozenset({"read"}),
    "analyst": frozenset({"read", "submit", "control", "record", "process", "edit_methods"}),
    "reviewer": frozenset({"read", "sign", "verify"}),
    "lims": frozenset({"read", "submit", "control", "record"}),
    "instrument": frozenset({"submit", "control", "record", "forward"}),
    "admin": frozenset(get_args(Permission)),
}
_DESCRIPTIONS: dict[Permission, str] = {
    "read": "read data",
    "submit": "submit samples",
    "control": "start or stop sequences",
    "record": "store injections",
    "process": "change integrations or results",
    "edit_methods": "change methods",
    "sign": "sign results",
    "verify": "verify the store",
    "forward": "act as an instrument PC",
    "administer": "manage users, tokens, webhooks or settings",
}


@dataclass(frozen=True)
class Actor:
    """Whom the audit trail names."""

    name: str
    role: Role
    user_id: int | None = None  # None for a program's token and for the command line

    def may(self, permission: Permission) -> bool:
        return permission in GRANTS[self.role]

    def require(self, permission: Permission) -> None:
        if not self.may(permission):
            raise NotAllowedError(f"the role {self.role} may not {_DESCRIPTIONS[permission]}")


def local_actor() -> Actor:
    """The command line. Whoever can open the database can do anything to it, so no role limits them."""
    try:
        return Actor(f"local:{getpass.getuser()}", "admin")
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return Actor("local:unnamed", "admin")


def parse_role(text: str) -> Role:
    for role in ROLES:
        if role == text.strip().lower():
            return role
    raise InputError(f"{text!r} is no role. The roles are: {', '.join(ROLES)}")

"""The checksums that tie rows to the audit trail, and its entries to each other."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

FIRST_HASH = "0" * 64


def sha256(data: bytes | str) -> str:
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, bytes):
        return sha256(value)
    raise TypeError(f"a {type(value).__name__} cannot be stored")


def canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_plain)


def row_digest(row: Mapping[Any, Any]) -> str:
    """Nulls are left out, so that a migration can add a nullable column without breaking old seals."""
    return sha256(canonical({str(name): value for name, value in row.items() if value is not None}))


def entry_hash(previous: str, entry: Mapping[Any, Any]) -> str:
    return sha256(previous + row_digest({name: value for name, value in entry.items() if name != "hash"}))

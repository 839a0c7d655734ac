"""The stored inputs of evaluations, as plain data.

While a sequence runs, each injection would store all its rows again. So an evaluation may hold only some rows, by
index, and name the evaluation that has the others. It always holds the rows that its own results rest on.
"""

import json
from typing import Any

from sqlalchemy import Connection

from cds.store.database import schema
from cds.store.database.transaction import fetch


def own_rows(connection: Connection, evaluation_id: int) -> dict[int, Any]:
    """By index in the sequence."""
    return _rows(json.loads(fetch(connection, schema.evaluations, evaluation_id)["basis"]))


def whole_inputs(connection: Connection, evaluation_id: int) -> dict[str, Any]:
    rows: dict[int, Any] = {}
    while True:
        stored: dict[str, Any] = json.loads(fetch(connection, schema.evaluations, evaluation_id)["basis"])
        rows = _rows(stored) | rows
        if "previous_id" not in stored:
            return stored | {"rows": [rows[index] for index in sorted(rows)]}
        if stored["previous_id"] >= evaluation_id:
            raise ValueError(f"evaluation {evaluation_id} is damaged")
        evaluation_id = stored["previous_id"]


def changes_text(previous_id: int, rows: dict[int, Any]) -> str:
    return json.dumps({"previous_id": previous_id, "rows": rows}, separators=(",", ":"))


def _rows(stored: dict[str, Any]) -> dict[int, Any]:
    rows = stored["rows"]
    return {int(index): row for index, row in rows.items()} if "previous_id" in stored else dict(enumerate(rows))

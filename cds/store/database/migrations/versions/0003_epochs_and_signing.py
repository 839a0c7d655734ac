"""Epochs, the lab's settings, an index of the seals, the rules of signing, and what a LIMS's folder was given."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_NEW_COLUMNS: dict[str, dict[str, sa.types.TypeEngine]] = {  # type: ignore[type-arg]
    "ledger": {"checked_at": sa.DateTime(timezone=True), "is_backup": sa.Boolean()},
    "users": {"temporary_password": sa.Boolean()},
    "signatures": {"self_approved": sa.Boolean()},
    "feed": {"check_digits": sa.Integer()},
    "feed_cursors": {"epoch": sa.Text(), "problem": sa.Text(), "unrecorded_until": sa.Integer()},
    "webhooks": {"removed_at": sa.DateTime(timezone=True)},
    "forwards": {"checkpoint": sa.Text()},
}
_BATCH = 1000


def upgrade() -> None:
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind, nullable=True))
    op.execute("UPDATE feed_cursors SET unrecorded_until = position")
    op.create_table(
        "settings",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_settings"),
        sa.UniqueConstraint("name", name="uq_settings_name"),
    )
    op.create_table(
        "epochs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("uid", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("backup_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("resumed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("nothing_lost", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_epochs"),
    )
    op.create_table(
        "session_activity",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("token_id", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["token_id"], ["tokens.id"], name="fk_session_activity_token_id"),
        sa.PrimaryKeyConstraint("id", name="pk_session_activity"),
    )
    op.create_index("ix_session_activity_token_id", "session_activity", ["token_id"])
    op.create_table(
        "export_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("reader", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("result_id", sa.Integer(), nullable=True),
        sa.Column("sample_id", sa.Integer(), nullable=True),
        sa.Column("lims_id", sa.Text(), nullable=False),
        sa.Column("cells", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.Column("written", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["results.id"], name="fk_export_files_result_id"),
        sa.ForeignKeyConstraint(["sample_id"], ["samples.id"], name="fk_export_files_sample_id"),
        sa.PrimaryKeyConstraint("id", name="pk_export_files"),
    )
    op.create_index("ix_export_files_sample_id", "export_files", ["sample_id"])
    op.create_index("ix_export_files_lims_id", "export_files", ["lims_id"])
    op.create_index("ix_export_files_waiting", "export_files", ["reader", "written"])
    seals = op.create_table(
        "seals",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("entry_id", sa.Integer(), nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("row_id", sa.Integer(), nullable=False),
        sa.Column("before", sa.Text(), nullable=True),
        sa.Column("after", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_seals"),
    )
    _copy_seals(seals)
    op.create_index("ix_seals_row", "seals", ["table_name", "row_id"])


def _copy_seals(seals: sa.Table) -> None:
    connection, last = op.get_bind(), 0
    page = sa.text("SELECT id, seals FROM audit WHERE id > :last ORDER BY id LIMIT :batch")
    while entries := connection.execute(page, {"last": last, "batch": _BATCH}).all():
        if rows := [row for entry in entries for row in _seals_of(entry.id, entry.seals)]:
            connection.execute(seals.insert(), rows)
        last = entries[-1].id


def _seals_of(entry_id: int, text: str) -> list[dict[str, object]]:
    """A damaged entry must not keep the store from opening. `cds verify` names it."""
    try:
        return [
            {"entry_id": entry_id, "table_name": str(table), "row_id": int(row), "before": before, "after": str(after)}
            for table, row, before, after in json.loads(text)
        ]
    except (ValueError, TypeError):
        return []

"""Peaks named by hand, doubts that a reviewer accepted, and an index to find a trace that was used before."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table, link, target, columns in (
        ("peak_names", "trace_id", "traces", ["names"]),
        ("acceptances", "sample_id", "samples", ["guard", "finding", "reported"]),
    ):
        op.create_table(
            table,
            sa.Column("id", sa.Integer(), nullable=False),
            sa.Column(link, sa.Integer(), nullable=False),
            *(sa.Column(name, sa.Text(), nullable=False) for name in columns),
            sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
            sa.Column("created_by", sa.Text(), nullable=False),
            sa.Column("reason", sa.Text(), nullable=False),
            sa.ForeignKeyConstraint([link], [f"{target}.id"], name=f"fk_{table}_{link}"),
            sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        )
        op.create_index(f"ix_{table}_{link}", table, [link])
    op.create_index("ix_traces_sha256", "traces", ["sha256"])

"""A checksum, on each item of the feed, of what that item tells of its result."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("feed", sa.Column("result_digest", sa.Text(), nullable=True))

"""The tables behind the exchange with other systems: a LIMS, and the PCs of a site."""

from sqlalchemy import Index, UniqueConstraint

from cds.store.database.schema import flag, link, moment, number, table, text

idempotency_keys = table(
    "idempotency_keys",
    text("actor"),
    text("key"),
    text("fingerprint"),
    text("answer"),
    moment("created_at", index=True),
    UniqueConstraint("actor", "key"),
    sealed=False,
)

# How far each webhook and each watched folder has read the feed.
feed_cursors = table(
    "feed_cursors",
    text("reader", unique=True),
    number("position"),
    text("epoch", nullable=True),  # the last restore that it was told of
    text("problem", nullable=True),  # what a person must attend to
    number("unrecorded_until", nullable=True),  # how far it had got under a release that took nothing back
    sealed=False,
)

# Every file for a watched folder. It is recorded first and written afterwards, so none can go out unrecorded.
export_files = table(
    "export_files",
    text("reader"),
    text("kind"),
    link("result_id", "results", nullable=True, index=False),
    link("sample_id", "samples", nullable=True),
    text("lims_id", index=True),
    text("cells"),
    text("name"),
    text("content"),
    flag("written"),
    Index("ix_export_files_waiting", "reader", "written"),
    sealed=False,
)

webhooks = table(
    "webhooks",
    text("uid", unique=True),
    text("url"),
    text("secret"),  # not hashed: signing needs it
    text("statuses"),
    flag("include_simulated"),
    flag("active"),
    moment("created_at"),
    text("created_by"),
    moment("removed_at", nullable=True),
)

deliveries = table(
    "deliveries",
    link("webhook_id", "webhooks", index=False),
    link("feed_id", "feed", index=False),
    link("result_id", "results"),
    link("sample_id", "samples"),
    text("state"),
    number("attempts"),
    moment("last_attempt_at", nullable=True),
    moment("next_attempt_at", nullable=True),
    text("error"),
    UniqueConstraint("webhook_id", "feed_id"),
    Index("ix_deliveries_due", "webhook_id", "next_attempt_at"),
    sealed=False,
)

# At a site's server: the PC that holds a sequence, and the sequence as that PC last knew it.
origins = table(
    "origins",
    link("sequence_id", "sequences", index=False),
    text("pc"),
    text("manifest"),
    moment("forwarded_at", nullable=True),
    UniqueConstraint("sequence_id"),
    sealed=False,
)

# At a site's server: what its PCs are asked to do.
orders = table(
    "orders",
    text("uid", unique=True),
    text("pc"),
    link("sequence_id", "sequences"),
    text("action"),
    text("instrument"),
    text("state", index=True),
    text("error"),
    moment("created_at"),
    text("created_by"),
    sealed=False,
)

# At an instrument PC: up to which audit entry the server has each sequence.
forwards = table(
    "forwards",
    text("server"),
    link("sequence_id", "sequences", index=False),
    number("entry"),
    text("error"),
    text("differences"),
    moment("at"),
    text("checkpoint", nullable=True),  # where the server's own trail stood when it had taken the sequence
    UniqueConstraint("sequence_id", "server"),
    sealed=False,
)

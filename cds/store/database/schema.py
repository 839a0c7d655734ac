"""The tables. A change here needs a migration. JSON is kept as text, so that its checksum is the same everywhere."""

from datetime import UTC, datetime

from sqlalchemy import (
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.schema import SchemaItem

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(column_0_N_label)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)


class UtcTime(TypeDecorator[datetime]):
    """SQLite drops the zone, so times go in and come out as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return self.process_result_value(value, dialect)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def table(name: str, *items: SchemaItem, sealed: bool = True) -> Table:
    """Rows of a sealed table are written only through `Transaction`, and `cds verify` accounts for each."""
    return Table(name, metadata, Column("id", Integer, primary_key=True), *items, info={"sealed": sealed})


def text(name: str, *, nullable: bool = False, index: bool = False, unique: bool = False) -> Column[str]:
    return Column(name, Text, nullable=nullable, index=index, unique=unique)


def number(name: str, *, nullable: bool = False, index: bool = False) -> Column[int]:
    return Column(name, Integer, nullable=nullable, index=index)


def flag(name: str, *, nullable: bool = False) -> Column[bool]:
    return Column(name, Boolean, nullable=nullable)


def moment(name: str, *, nullable: bool = False, index: bool = False) -> Column[datetime]:
    return Column(name, UtcTime, nullable=nullable, index=index)


def link(name: str, target: str, *, nullable: bool = False, index: bool = True) -> Column[int]:
    return Column(name, Integer, ForeignKey(f"{target}.id"), nullable=nullable, index=index)


def _authorship() -> tuple[SchemaItem, ...]:
    return moment("created_at"), text("created_by"), text("reason")


# One row. Every writer locks it, so ids are handed out in the order of commits.
ledger = table(
    "ledger",
    number("entries"),
    text("head"),
    moment("checked_at", nullable=True),  # what the health check writes
    flag("is_backup", nullable=True),  # so that a backup that is put to use without `cds restore` is noticed
    sealed=False,
)

audit = table(
    "audit",
    moment("at"),
    text("actor"),
    text("action"),
    text("subject"),
    number("sequence_id", nullable=True, index=True),
    text("reason"),
    text("detail"),
    text("seals"),
    text("hash"),
    sealed=False,
)

# This repeats the `seals` of the audit entries, so that one row's can be found. `cds verify` compares the two.
seals = table(
    "seals",
    number("entry_id"),
    text("table_name"),
    number("row_id"),
    text("before", nullable=True),
    text("after"),
    Index("ix_seals_row", "table_name", "row_id"),
    sealed=False,
)

# One row for each restore.
epochs = table(
    "epochs",
    text("uid"),
    moment("started_at"),
    moment("backup_at", nullable=True),
    moment("resumed_at", nullable=True),
    flag("nothing_lost"),
)

settings = table("settings", text("name", unique=True), text("value"))

users = table(
    "users",
    text("name", unique=True),
    text("role"),
    text("password_hash", nullable=True),
    flag("active"),
    flag("temporary_password", nullable=True),
)

tokens = table(
    "tokens",
    text("kind"),
    text("name"),
    text("role"),
    link("user_id", "users", nullable=True),
    text("sha256", unique=True),
    moment("created_at"),
    moment("expires_at", nullable=True),
    moment("revoked_at", nullable=True),
)

session_activity = table("session_activity", link("token_id", "tokens"), moment("at"), sealed=False)

password_attempts = table("password_attempts", text("name", index=True), moment("at", index=True), sealed=False)

instruments = table(
    "instruments", text("name", unique=True), flag("simulated"), text("status"), moment("seen_at"), sealed=False
)

methods = table(
    "methods",
    text("key"),
    number("version"),
    text("title"),
    text("text"),
    text("sha256"),
    flag("built_in"),
    *_authorship(),
    UniqueConstraint("key", "version"),
)

sequences = table(
    "sequences",
    text("uid", unique=True),
    text("name"),
    link("method_id", "methods", nullable=True),
    text("options"),
    text("instrument", nullable=True),
    number("calibration_id", nullable=True, index=True),  # no foreign key: calibrations point here
    text("excluded"),
    text("state", index=True),
    text("error"),
    text("fingerprint", nullable=True, index=True),
    moment("created_at"),
    text("created_by"),
)

samples = table(
    "samples",
    text("uid", unique=True),
    link("sequence_id", "sequences"),
    number("position"),
    text("name", index=True),
    text("type"),
    text("lims_id", nullable=True, index=True),
    text("row"),
    text("state"),
    text("error"),
)

files = table("files", text("sha256", unique=True), text("name"), Column("data", LargeBinary, nullable=False))

injections = table(
    "injections",
    text("uid", unique=True),
    link("sample_id", "samples"),
    text("state"),
    text("injected_at", nullable=True),  # text, since a vendor's file may name no zone
    text("instrument", nullable=True),
    flag("simulated"),
    link("file_id", "files", nullable=True),
    text("file_name", nullable=True),
    text("note"),
    moment("created_at"),
)

traces = table(
    "traces",
    link("injection_id", "injections"),
    number("position"),
    text("channel"),
    text("unit"),
    number("points"),
    Column("end_s", Double),
    text("flags"),
    text("sha256", index=True),
    text("facts"),
    Column("data", LargeBinary, nullable=False),
)

integrations = table(
    "integrations",
    link("trace_id", "traces"),
    text("data", nullable=True),
    text("error"),
    *_authorship(),
)

peak_names = table("peak_names", link("trace_id", "traces"), text("names"), *_authorship())

acceptances = table(
    "acceptances", link("sample_id", "samples"), text("guard"), text("finding"), text("reported"), *_authorship()
)

evaluations = table("evaluations", link("sequence_id", "sequences"), text("basis"))

calibrations = table(
    "calibrations",
    link("sequence_id", "sequences"),
    number("slot"),
    number("version"),
    link("method_id", "methods"),
    text("options"),
    flag("simulated"),
    flag("superseded"),
    text("data"),
    *_authorship(),
    UniqueConstraint("sequence_id", "slot", "version"),
)

results = table(
    "results",
    link("sample_id", "samples", index=False),
    link("sequence_id", "sequences"),
    number("version"),
    link("evaluation_id", "evaluations", index=False),
    link("method_id", "methods"),
    link("calibration_id", "calibrations", nullable=True),
    text("status", index=True),
    flag("locked"),
    flag("reviewed"),
    number("attention"),
    text("summary"),
    text("outcome"),
    *_authorship(),
    UniqueConstraint("sample_id", "version"),
)

# These two repeat a result's `summary` for those who query by SQL; `cds verify` compares them with it.
amounts = table(
    "amounts",
    link("result_id", "results"),
    text("component"),
    Column("amount", Double),
    text("reported"),
    text("unit"),
    text("status"),
    sealed=False,
)
checks = table(
    "checks",
    link("result_id", "results"),
    text("name"),
    Column("passed", Boolean),
    Column("value", Double),
    text("limit"),
    text("clause"),
    sealed=False,
)

feed = table(
    "feed",
    link("result_id", "results"),
    text("status"),
    moment("at"),
    number("check_digits", nullable=True),
    text("result_digest", nullable=True),
)

signatures = table(
    "signatures",
    link("result_id", "results"),
    text("name"),
    text("meaning"),
    text("comment"),
    text("result_sha256"),
    moment("at"),
    flag("self_approved", nullable=True),
)

reprocess_jobs = table("reprocess_jobs", text("request"), moment("created_at"), flag("finished"), sealed=False)
reprocess_items = table(
    "reprocess_items", link("job_id", "reprocess_jobs"), link("sequence_id", "sequences"), flag("done"), sealed=False
)

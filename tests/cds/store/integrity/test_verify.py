import pytest
from sqlalchemy import text

from cds.errors import CdsError
from cds.processing.reprocessing import recompute
from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation
from cds.store.data.injections import load_trace
from cds.store.database.seals import sha256
from cds.store.integrity.signatures import add_signature
from cds.store.integrity.verify import verify
from integration import integrate
from tests.cds.small_lab import REVIEWER, approve, measure

TAMPERING = {
    "UPDATE traces SET data = (SELECT data FROM traces WHERE id = 1) WHERE id = 4": "traces row 4 was changed",
    "UPDATE traces SET unit = 'nA' WHERE id = 4": "traces row 4 was changed",
    "UPDATE results SET summary = replace(summary, 'mg/L', 'g/L')": "results row",
    "UPDATE results SET summary = 'x'": "unreadable summary",
    "UPDATE results SET status = 'approved' WHERE id = 1": "results row 1 was changed",
    "UPDATE amounts SET amount = amount * 1.0001": "the amounts of result",
    "DELETE FROM amounts": "the amounts of result",
    "UPDATE methods SET text = text || ' '": "methods row 1 was changed",
    "UPDATE signatures SET name = 'admin'": "signatures row 1 was changed",
    "DELETE FROM feed WHERE id = 2": "feed row 2 was deleted",
    "INSERT INTO users (name, role, active) VALUES ('x', 'admin', true)": "added with no audit entry",
    "UPDATE audit SET actor = 'someone else' WHERE id = 3": "audit entry 3 was changed",
    "UPDATE audit SET seals = 'x' WHERE id = 3": "audit entry 3 was changed",
    "DELETE FROM audit WHERE id = 3": "missing between 2 and 4",
    "DELETE FROM audit WHERE id = (SELECT max(id) FROM audit)": "not where the ledger says",
    "DELETE FROM seals WHERE id = 3": "the table seals was changed",
    "DELETE FROM ledger": "not where the ledger says",
}


class Undo(Exception):
    pass


def test_every_change_by_sql_is_found(store):
    approve(store, measure(store)[-1])
    assert verify(store).problems == []
    for statement, message in TAMPERING.items():
        with pytest.raises(Undo), store.atomic() as connection:
            assert connection.execute(text(statement)).rowcount
            assert message in "\n".join(verify(store).problems), statement
            raise Undo
    assert verify(store).problems == []


def test_a_later_honest_change_does_not_launder_a_tampered_row(sqlite_store):
    *_, lot = measure(sqlite_store)
    with sqlite_store.atomic() as connection:
        connection.execute(text("UPDATE results SET reason = 'forged' WHERE id = :id"), {"id": lot.id})
    add_signature(sqlite_store, REVIEWER, lot.id, "rejected", "it was changed")
    [problem] = verify(sqlite_store).problems
    assert f"results row {lot.id} was changed before" in problem


def test_a_head_kept_elsewhere_shows_a_rewritten_trail(sqlite_store):
    *_, lot = measure(sqlite_store)
    head = verify(sqlite_store).head
    approve(sqlite_store, lot)
    assert verify(sqlite_store, known_head=head).problems == []
    assert "cut or rewritten" in verify(sqlite_store, known_head="f" * 64).problems[0]


def test_a_damaged_trace_is_never_handed_out(sqlite_store):
    measure(sqlite_store)
    with sqlite_store.atomic() as connection:
        connection.execute(text(next(iter(TAMPERING))))
    with pytest.raises(CdsError, match="trace 4 is damaged"):
        load_trace(sqlite_store, 4)


def test_recomputing_finds_a_result_that_no_longer_follows(store, monkeypatch):
    def differences():
        return [
            line for group in current_by_evaluation(store).items() for line in Recomputer(store).differences(*group)
        ]

    measure(store)
    assert differences() == []
    monkeypatch.setattr(recompute, "integrate", lambda t, y, settings: integrate(t, y**1.01, settings))
    assert any("(lot," in line and "ethanol is stored as 2" in line for line in differences())


@pytest.mark.parametrize(
    "statement", ["DROP TABLE checks", "DROP TABLE ledger", "ALTER TABLE traces RENAME COLUMN unit TO u"]
)
def test_a_table_that_cannot_be_read_is_a_finding_and_hides_no_other(store, statement):
    measure(store)
    with store.atomic() as connection:
        connection.execute(text("UPDATE results SET reason = 'forged' WHERE id = 1"))
        connection.execute(text(statement))
    problems = "\n".join(verify(store).problems)
    assert "cannot be read" in problems
    assert "results row 1 was changed" in problems


def test_sqlite_values_of_another_type_are_found(sqlite_store):
    approve(sqlite_store, measure(sqlite_store)[-1])
    with sqlite_store.read() as connection:
        seal = sha256(connection.scalar(text("SELECT data FROM traces WHERE id = 1")))
    for statement, table in {
        "UPDATE results SET locked = 2 WHERE locked": "results",
        f"UPDATE traces SET data = '{seal}' WHERE id = 1": "traces",
        "UPDATE samples SET name = CAST(x'ff' AS TEXT)": "samples",
        "UPDATE signatures SET at = '0001-01-01 00:00:00+05:00'": "signatures",
        "UPDATE audit SET at = 5": "audit",
    }.items():
        with pytest.raises(Undo), sqlite_store.atomic() as connection:
            connection.execute(text(statement))
            problems = verify(sqlite_store).problems
            assert problems, statement
            assert all(table in problem for problem in problems)
            raise Undo


@pytest.mark.parametrize("statement", ["UPDATE results SET created_at = 5", "UPDATE integrations SET data = 'x'"])
def test_recomputing_reports_damage(sqlite_store, statement):
    measure(sqlite_store)
    with sqlite_store.atomic() as connection:
        connection.execute(text(statement))
    group = current_by_evaluation(sqlite_store).popitem()
    assert "cannot be recomputed" in next(Recomputer(sqlite_store).differences(*group))

import pytest

from cds.errors import ConflictError, InputError
from cds.presentation.history import versions_of
from cds.processing.reprocessing.integration_change import change_settings, preview_settings
from cds.store.data.method_versions import list_versions, method_text, parsed
from cds.store.data.results import current_results
from cds.store.data.sequences import get_sequence
from integration import Settings
from tests.cds import small_lab as lab
from tests.cds.presentation.batch import batch
from tests.cds.processing.changes.test_revisions import edit

LEAST_AREA = {"": Settings(min_area=500)}  # 5 mg/L


def change(store, settings=LEAST_AREA, **options):
    options = {"based_on": get_sequence(store, 1).method_id, "pass_on": False} | options
    change_settings(store, lab.ANALYST, 1, settings, "ghost peaks", **options)


def test_what_is_previewed_is_what_is_applied_and_manual_edits_stay(sqlite_store):
    _, large = batch(sqlite_store, [lab.sample("small", 2), lab.sample("large", 25)])
    halved = edit(sqlite_store, large).results[0].reported
    foreseen = preview_settings(sqlite_store, 1, LEAST_AREA)
    assert [(old.results[0].reported, new.results[0].reported) for old, new in foreseen.rows[3:]] == [
        ("2.00", "ND"),
        (halved, halved),
    ]
    assert len(list_versions(sqlite_store)) == 1
    change(sqlite_store)
    results = current_results(sqlite_store, 1)
    assert [result.outcome for result in results] == [outcome for _, outcome in foreseen.rows]
    assert "Minimum area: 0 → 500" in map(str, versions_of(sqlite_store, results[3].sample_id)[0].differences)


@pytest.mark.parametrize(("pass_on", "least_area"), [(False, 0), (True, 500)])
def test_later_sequences_get_the_change_only_if_asked(sqlite_store, pass_on, least_area):
    batch(sqlite_store, [])
    change(sqlite_store, pass_on=pass_on)
    assert parsed(method_text(sqlite_store, "small"), {}).integration.min_area == least_area


def test_a_refused_change_leaves_no_method_version(sqlite_store):
    [lot] = batch(sqlite_store, [lab.sample("lot", 25)])
    with pytest.raises(InputError, match="no setting differs"):
        change(sqlite_store, {"": Settings()})
    with pytest.raises(ConflictError, match="meanwhile"):
        change(sqlite_store, based_on=99)
    lab.approve(sqlite_store, lot)
    with pytest.raises(ConflictError, match="signed results"):
        change(sqlite_store)
    assert len(list_versions(sqlite_store)) == 1

from datetime import UTC, datetime, timedelta

import pytest

from cds.errors import ConflictError, InputError, NotFoundError
from cds.store.data.feed import read_feed
from cds.store.data.method_versions import list_versions, method_text, record_method, save_method
from cds.store.data.originals import Original
from cds.store.data.results import find_results, get_result
from cds.store.data.sequences import list_samples, reorder_pending, set_sequence_state
from tests.cds import small_lab as lab
from tests.cds.small_lab import ANALYST, STANDARDS, inject, measure, plan, sample


def test_results_are_found_by_what_people_type(store):
    measure(store, [*STANDARDS, sample("Проба 50%", 25), sample("x'; DROP TABLE results; --", 25)])

    def names(**filters):
        return [result.name for result in find_results(store, **filters)]

    assert names(search="пРОБА") == names(search="%") == names(lims_id="L-Проба 50%") == ["Проба 50%"]
    assert names(search="'; drop") == ["x'; DROP TABLE results; --"]
    assert names(since=datetime.now(UTC) + timedelta(hours=1)) == names(method="other") == []
    page = find_results(store, limit=2)
    assert [result.name for result in page] + names(before=page[-1].id) == names()


def test_the_feed_is_the_same_in_pages_of_any_size(store):
    measure(store)
    whole, end = read_feed(store)
    paged, cursor = [], None
    while page := read_feed(store, cursor, 2)[0]:
        paged, cursor = paged + page, page[-1].cursor
    assert (paged, read_feed(store, end)) == (whole, ([], end))
    for bad in ("x", "-1", "٣", "9" * 30, str(int(end) + 1)):
        with pytest.raises(InputError, match="cursor"):
            read_feed(store, bad)


def test_an_impossible_id_or_text_is_bad_input_not_a_crash(store):
    with pytest.raises(NotFoundError):
        get_result(store, 10**30)
    with pytest.raises(InputError, match="NUL"):
        plan(store, [sample("a\x00b", 1)])


def test_a_method_gets_a_version_for_each_change(store):
    changed = lab.METHOD + "# changed\n"
    for text in (lab.METHOD, lab.METHOD.replace("\n", "\r\n"), changed):
        record_method(store, ANALYST, text)
    assert [version.version for version in list_versions(store, "small")] == [2, 1]
    assert save_method(store, ANALYST, lab.METHOD, "back to the first").version == 3
    assert (method_text(store, "small"), method_text(store, "small", 2)) == (lab.METHOD, changed)


def test_a_labs_file_never_stands_in_for_the_built_in_method(sqlite_store):
    built_in = method_text(sqlite_store, "en-14667")
    assert record_method(sqlite_store, ANALYST, built_in).built_in
    assert not save_method(sqlite_store, ANALYST, built_in + "# ours\n", "ours").built_in
    assert method_text(sqlite_store, "en-14667") == built_in


def test_only_pending_rows_move_and_only_one_starter_wins(store):
    sequence_id = plan(store, STANDARDS)
    first, second, third = (row.id for row in list_samples(store, sequence_id))
    inject(store, sequence_id, 0, 10)
    reorder_pending(store, ANALYST, sequence_id, [third, second])
    assert [row.id for row in list_samples(store, sequence_id)] == [first, third, second]
    with pytest.raises(ConflictError):
        reorder_pending(store, ANALYST, sequence_id, [second, first])
    set_sequence_state(store, ANALYST, sequence_id, "running", only_from=["draft"])
    with pytest.raises(ConflictError, match="is running"):
        set_sequence_state(store, ANALYST, sequence_id, "running", only_from=["draft"])


def test_a_folder_is_the_same_original_wherever_it_lies(tmp_path):
    for name in ("a.D", "b.D"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "FID1A.ch").write_bytes(b"signal")
    assert Original.of(tmp_path / "a.D").data == Original.of(tmp_path / "b.D").data

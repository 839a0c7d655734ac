from dataclasses import replace

import pytest
from pytest import approx

from cds.errors import InputError
from cds.formats.method_files import method_from_text
from cds.processing.changes.revisions import edit_integration, preview_edits
from cds.processing.files import FileRow, store_files
from cds.processing.stored_runs import quantify_stored
from cds.store.data.injections import NewInjection, list_injections
from cds.store.data.results import current_results
from cds.store.integrity.verify import verify
from integration.settings import Delete
from tests.cds import small_lab as lab

TWO_CHANNELS = (
    lab.METHOD.replace("ethanol = 0.5", "ethanol = 0.5\nwater = 0.5").replace(
        'name = "ethanol"', 'name = "ethanol"\nchannel = "FID"'
    )
    + '\n[[components]]\nname = "water"\nchannel = "TCD"\n[[channels]]\nname = "FID"\n[[channels]]\nname = "TCD"\n'
)


def imported(store, amount):
    """With no method, in a sequence of its own. Its second channel holds twice as much as its first."""
    row, _ = lab.sample(f"run {amount}", amount)
    traces = [
        replace(lab.trace_of(factor * amount, factor * amount), channel=name)
        for name, factor in (("TCD", 1), ("FID", 2))
    ]
    sequence = store_files(store, lab.ADMIN, "imported", [FileRow(row, (NewInjection(traces),))], None)
    return [list_injections(store, sequence_id=sequence.id)[0].id]


def quantified(store, text, amounts, **options):
    def standard(x):
        row, _ = lab.sample(f"std {x}", x)
        sample = row.sample.model_copy(update={"type": "standard", "amounts": dict.fromkeys(amounts, x)})
        return row.model_copy(update={"sample": sample})

    lot, low, high = (imported(store, amount) for amount in (25, 10, 50))
    rows = [(standard(10), low), (standard(50), high), (lab.sample("lot", 25)[0], lot)]
    sequence = quantify_stored(store, lab.ADMIN, "later", rows, method_from_text(text, "m"), **options)
    return current_results(store, sequence.id)[-1]


def test_runs_of_several_sequences_get_a_method_later(sqlite_store):
    result = quantified(sqlite_store, lab.METHOD, ["ethanol"])
    assert (result.status, result.results[0].amount) == ("reportable", approx(25, rel=0.01))
    assert result.outcome.results[0].area == approx(2 * 25 * lab.AREA_PER_MG_L, rel=0.01)  # the method's FID
    assert not verify(sqlite_store).problems
    with pytest.raises(InputError, match="its channels are TCD, FID"):
        quantified(sqlite_store, lab.METHOD, ["ethanol"], channel="ecd")


def test_each_channel_is_listed_and_can_be_integrated_by_hand(sqlite_store):
    result = quantified(sqlite_store, TWO_CHANNELS, ["ethanol", "water"])
    assert [amount.amount for amount in result.results] == approx([25, 25], rel=0.01)
    assert [used.channel for used in result.injections] == ["FID", "TCD"]
    tcd, edits = result.injections[1], [Delete(kind="delete", peak_s=30)]
    assert preview_edits(sqlite_store, tcd.id, [], tcd.trace_id).peak_names == ("water",)
    edited = edit_integration(sqlite_store, lab.ADMIN, tcd.id, edits, "a test", trace_id=tcd.trace_id)
    assert [amount.status for amount in edited.results] == ["ok", "not_detected"]
    assert [used.manual for used in edited.injections] == [False, True]

import pytest

from cds.processing.changes import revisions
from cds.site import forwarding
from cds.store.data import epochs, results, sequences
from cds.store.data.injections import list_injections
from cds.store.integrity.backup import back_up, restore
from tests.cds.api import lab
from tests.cds.exchange.test_histories import empty
from tests.cds.site.test_forwarding import NO_TOLUENE, site  # noqa: F401

AMOUNTS = {"benzene": 2, "toluene": 5}


def put_back(store, backup):
    empty(store)
    restore(store, lab.ADMIN, backup)
    epochs.resume_sending(store, lab.ADMIN)


@lab.on_one_database
def test_a_restored_pc_undoes_nothing_and_its_other_work_arrives(site, tmp_path):  # noqa: F811
    def correct(result, dilution):
        revisions.correct_row(site.pc, lab.ADMIN, result.sample_id, lab.row(result.name, dilution=dilution), "diluted")

    rows = [*((lab.row(f"P-{n}"), AMOUNTS) for n in (1, 2, 3)), (lab.row("P-4"), None)]
    sequence_id = lab.run(site.pc, rows)
    _, first, second, third = results.current_results(site.pc, sequence_id)
    last = sequences.list_samples(site.pc, sequence_id)[-1]
    back_up(site.pc, tmp_path / "pc.sqlite")
    correct(first, 3)
    revisions.edit_integration(site.pc, lab.ADMIN, third.injections[0].id, NO_TOLUENE, "a ghost")
    lab.inject(site.pc, last.id, AMOUNTS)
    site.sync()

    put_back(site.pc, tmp_path / "pc.sqlite")
    correct(second, 4)
    lab.inject(site.pc, last.id, {"benzene": 7})
    site.sync()
    _, *central = results.current_results(site.server, site.central(sequence_id))
    assert [lab.amounts_of(result)["benzene"] for result in central] == pytest.approx([6, 8, 2, 2], rel=0.01)
    assert lab.amounts_of(central[2])["toluene"] is None
    assert [i.state for i in list_injections(site.server, sample_id=central[3].sample_id)] == ["complete", "set_aside"]
    [state] = forwarding.unsettled(site.pc, site.client.url)
    assert [text[:3] for text in state.differences if "was restored" in text] == ["P-1", "P-3", "P-4"]


@lab.on_one_database
def test_a_pc_notices_that_the_server_was_restored(site, tmp_path, command, monkeypatch):  # noqa: F811
    monkeypatch.setenv("CDS_SITE_TOKEN", lab.token(site.server, "instrument", "bench"))
    back_up(site.server, tmp_path / "server.sqlite")
    sequence_id = lab.batch(site.pc)
    site.sync()
    assert "has all" in command("site", "status").out
    put_back(site.server, tmp_path / "server.sqlite")
    assert "waits to be forwarded" in command("site", "status", code=1).out
    site.agrees(sequence_id)
    monkeypatch.delenv("CDS_SITE_TOKEN")
    assert "was not asked" in command("site", "status").out

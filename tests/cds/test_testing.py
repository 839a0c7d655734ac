import httpx
import pytest

from cds.errors import InputError
from cds.sandbox import running_cds
from cds.testing import cds_seed, cds_server  # noqa: F401
from simulator import SimulationError
from tests.cds.api import lab

ROWS = [{"name": "lot 7", "vial": 1, "water_pct": 0.05, "true:methanol": 0.3}]


def methanol(result):
    return next(each.amount for each in result.results if each.component == "methanol")


def test_a_lims_gets_what_was_run(cds_server):  # noqa: F811
    (result,) = cds_server.run("astm-d5441-100m", ROWS)
    assert methanol(result) == pytest.approx(0.3, abs=0.015)
    url = f"{cds_server.url}/api/v1/results"
    assert httpx.get(url, trust_env=False).status_code == 401
    assert [item["id"] for item in httpx.get(url, headers=cds_server.headers, trust_env=False).json()["items"]] == [
        result.id
    ]
    assert [methanol(item) for item in cds_server.client.new_results()] == [methanol(result)]


def test_each_run_has_its_own_noise_and_a_seed_repeats_them(cds_server):  # noqa: F811
    amounts = [methanol(cds_server.run("astm-d5441-100m", ROWS)[0]) for _ in range(2)]
    with running_cds(seed=0) as twin:
        assert methanol(twin.run("astm-d5441-100m", ROWS)[0]) == amounts[0] != amounts[1]


def test_the_template_is_the_default_and_options_and_faults_apply(cds_server):  # noqa: F811
    sound = cds_server.run("astm-d3545-ethyl", options={"detector": "fid"})
    assert [result.type for result in sound] == ["standard", "sample"]
    assert all(check.passed is not False for result in sound for check in result.checks)
    (missed,) = cds_server.run("astm-d5441-100m", ROWS, faults=["missing-vial"])
    assert missed.errors


def test_a_fault_that_ends_the_sequence_gives_the_results_before_it(cds_server):  # noqa: F811
    rows = [*ROWS, {**ROWS[0], "name": "lot 8", "vial": 2}]
    results = cds_server.run("astm-d5441-100m", rows, faults=["flame-out@2"])
    assert [result.name for result in results if result.results] == ["lot 7"]
    assert cds_server.last_sequence.state == "failed"
    assert "flame" in cds_server.last_sequence.error


def test_errors_keep_their_class(cds_server):  # noqa: F811
    with pytest.raises(SimulationError, match="no such fault"):
        cds_server.run("en-14667", faults=["gremlins"])
    with pytest.raises(InputError, match="Did you mean en-14667"):
        cds_server.run("en-14666")


def test_it_takes_the_users_compounds_and_methods(tmp_path):
    method, compounds = tmp_path / "own.toml", tmp_path / "own.csv"
    method.write_text(lab.METHOD.replace("benzene", "ourol"), encoding="utf-8")
    compounds.write_text("compound,formula,phase,retention_index\nourol,C6H6,DB-1,650\n", encoding="utf-8")
    rows = [{key.replace("benzene", "ourol"): cell for key, cell in r.items()} for r in lab.worklist("A")["rows"]]
    with running_cds(methods=[method]) as cds:
        with pytest.raises(InputError, match=r"running_cds\(compounds="):
            cds.run("solvents", rows)
        cds.add_compounds(compounds)
        sequence = cds.client.submit_worklist("solvents", rows, instrument="simulator")
        lab.eventually(lambda: cds.client.sequence(sequence.id).state == "done")
        found = cds.client.sequence(sequence.id).results[-1].results[0]
    assert found.component == "ourol"
    assert found.amount == pytest.approx(float(rows[-1]["true:ourol"]), rel=0.05)

import httpx
import pytest

from cds.testing import cds_seed, cds_server  # noqa: F401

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
    twin = type(cds_server)(cds_server._store, cds_server.url, 0)
    with twin.client:
        assert methanol(twin.run("astm-d5441-100m", ROWS)[0]) == amounts[0] != amounts[1]


def test_the_template_is_the_default_and_options_and_faults_apply(cds_server):  # noqa: F811
    sound = cds_server.run("astm-d3545-ethyl", options={"detector": "fid"})
    assert [result.type for result in sound] == ["standard", "sample"]
    assert all(check.passed is not False for result in sound for check in result.checks)
    (missed,) = cds_server.run("astm-d5441-100m", ROWS, faults=["missing-vial"])
    assert missed.errors

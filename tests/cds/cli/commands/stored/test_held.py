"""Faults that a lab met, by way of `cds analyze`."""

import json
from pathlib import Path

import pytest


def analyzed(command, sheet, *options, code):
    Path("sheet.csv").write_text(sheet, encoding="utf-8")
    return json.loads(command("analyze", "sheet.csv", *options, "--json", code=code).out)["samples"]


def test_a_batch_without_its_qc_exits_with_3_and_a_column_gives_the_holding_time(command):
    command("simulate", "--method", "epa-1671", "--out", "standard.csv")
    command("simulate", "--method", "epa-1671", "--seed", 7, "--out", "sample.csv")
    sheet = (
        "name,type,file,amount:THF,amount:methanol,collected_at,injected_at\n"
        "standard,standard,standard.csv,50,33,,2025-03-22 08:00\n"
        "effluent,sample,sample.csv,50,,2025-01-01 09:00,2025-03-22 09:00\n"
    )
    _, sample = analyzed(command, sheet, "--method", "epa-1671", code=3)
    [holding] = [check for check in sample["checks"] if check["name"] == "holding time"]
    assert (sample["status"], holding["passed"], holding["value"]) == (
        "not_reportable",
        False,
        pytest.approx(80, abs=0.05),
    )


def test_two_samples_cannot_share_a_lims_id(command):
    for seed in (1, 2):
        command("simulate", "--method", "astm-d3545-ethyl", "--seed", seed, "--out", f"{seed}.csv")
    options = ["--method", "astm-d3545-ethyl", "--set", "response_factor:alcohol=1.12"]
    head = "name,file,lims_id,water_pct,acidity_pct\na,1.csv,L-1,0.04,0.01\n"
    samples = analyzed(command, f"{head}b,2.csv,L-2,0.04,0.01\n", *options, code=0)
    assert [sample["status"] for sample in samples] == ["reportable"] * 2
    Path("sheet.csv").write_text(f"{head}b,2.csv,L-1,0.04,0.01\n", encoding="utf-8")
    assert "a, b all have L-1" in command("analyze", "sheet.csv", *options, code=2).err

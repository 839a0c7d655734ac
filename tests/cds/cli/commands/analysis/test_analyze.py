import json
import math

import numpy as np
import pytest

from cds.store import Store
from cds.store.data.injections import get_injection
from cds.store.data.originals import load_original
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab

# Minutes on the 100 m column (D5441, Table 2) and areas; the amounts are worked out by hand from its Eq 3.
MTBE_PEAKS = {7.84: 310, 8.93: 1450, 9.57: 1320, 11.11: 158000, 16.27: 980, 25.0: 260}
MTBE_AMOUNTS = {
    "methanol": 0.40045,
    "isopentane": 0.60875,
    "tert-butanol": 0.69271,
    "methyl tert-butyl ether": 97.58533,
}
MTBE = ("--method", "astm-d5441-100m", "--set", "water_pct=0.05")


def save(path, time_s, signal):
    np.savetxt(path, np.column_stack([time_s, signal]), delimiter=",", header="time_s,signal", comments="", fmt="%.9g")
    return path


@pytest.fixture
def mtbe(tmp_path):
    time_s = np.arange(33 * 600) / 10
    signal = 10 + np.random.default_rng(0).normal(0, 0.02, time_s.size)
    for minutes, area in MTBE_PEAKS.items():
        signal += area / math.sqrt(2 * math.pi) * np.exp(-0.5 * (time_s - 60 * minutes) ** 2)
    return save(tmp_path / "lot 7.csv", time_s, signal)


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text(lab.METHOD, encoding="utf-8")
    for mg_l in (10, 20, 25, 40):
        trace = lab.trace_of(mg_l)
        save(tmp_path / f"{mg_l}.csv", trace.time_s, trace.signal)

    def write(*rows):
        standards = [f"s{mg_l},standard,{mg_l}.csv,{mg_l}" for mg_l in (10, 20, 40)]
        (tmp_path / "batch.csv").write_text("\n".join(["name,type,file,amount:ethanol", *standards, *rows]) + "\n")
        return "analyze", "batch.csv", "--method", "small.toml"

    return write


def test_a_file_gives_the_worked_example_and_is_kept(command, mtbe, tmp_path):
    [sample] = json.loads(command("analyze", mtbe, *MTBE, "--json", "--plot", "lot.png").out)["samples"]
    found = {result["component"]: result["amount"] for result in sample["results"]}
    assert {name: found[name] for name in MTBE_AMOUNTS} == pytest.approx(MTBE_AMOUNTS, abs=1e-3)
    assert (sample["name"], sample["simulated"]) == ("lot 7", False)
    assert (tmp_path / "lot.png").read_bytes().startswith(b"\x89PNG")
    with Store() as store:
        assert load_original(store, get_injection(store, 1).file_id).data == mtbe.read_bytes()


def test_bad_input_gives_one_message_and_stores_nothing(command, mtbe, tmp_path):
    (tmp_path / "empty.csv").touch()
    command("export", mtbe, "--out", "whole.cdf")
    (tmp_path / "cut.cdf").write_bytes((tmp_path / "whole.cdf").read_bytes()[:30_000])
    (tmp_path / "typo.toml").write_text(lab.METHOD.replace("split_ratio", "split_ration"), encoding="utf-8")
    for arguments, named in (
        (("missing.csv", *MTBE), "missing.csv"),
        (("empty.csv", *MTBE), "empty.csv"),
        ((mtbe, "cut.cdf", *MTBE), "cut.cdf"),
        ((mtbe, "--method", "astm-d5441-100"), "Did you mean astm-d5441-100m"),
        ((mtbe, "--method", "typo.toml"), "split_ration"),
        ((mtbe, *MTBE, "--set", "watter_pct=1"), "watter_pct"),
        ((mtbe, *MTBE[:2], "--set", "water_pct=wet"), "wet"),
        ((mtbe, *MTBE[:2]), "water_pct"),
        ((mtbe, *MTBE, "--plot", "nowhere/lot.png"), "nowhere"),
    ):
        done = command("analyze", *arguments, code=2)
        assert named in done.err
        assert (done.out, done.err.count("Error:")) == ("", 1)
    with Store() as store:
        assert verify(store).entries == 0


def test_a_simulated_signal_stays_marked_through_files(command):
    command("simulate", *MTBE[:2], "--out", "run.cdf")
    command("analyze", "run.cdf", *MTBE)
    command("export", 1, "--out", "again.json")
    [sample] = json.loads(command("analyze", "again.json", *MTBE, "--json").out)["samples"]
    assert sample["simulated"]


def test_a_bad_row_is_named_and_the_others_get_their_results(command, small):
    done = command(*small("lot,sample,25.csv,", "odd,check,20.csv,twenty"), "--json", code=2)
    assert "batch.csv" in done.err
    assert "twenty" in done.err
    assert json.loads(done.out)["samples"][3]["results"][0]["amount"] == pytest.approx(25, rel=1e-3)


def test_a_failed_check_gives_exit_code_3(command, small):
    assert "FAILED" in command(*small("lot,sample,25.csv,", "weak,check,10.csv,20"), code=3).out


def test_a_later_file_uses_the_stored_calibration(command, small):
    command(*small())
    alone = ("analyze", "25.csv", "--method", "small.toml", "--json")
    assert "--calibration" in command(*alone, code=2).err
    assert "small" in command("calibrations").out
    [sample] = json.loads(command(*alone, "--calibration", "latest").out)["samples"]
    assert sample["results"][0]["reported"] == "25.00"

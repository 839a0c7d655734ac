import tomllib

import pytest

import methods
from cds.formats.simulator_tables import compounds_folder
from cds.web.pages.method_library import differences
from tests.cds.api import lab


@pytest.fixture
def check(visit):
    analyst = visit("analyst")

    def ask(text, oven=None, **more):
        change = {"change": {"kind": "oven", "oven": oven}} if oven else {}
        return lab.ok(analyst.post("/pages/methods/check", json={"text": text, **change, **more}))

    return ask


def times_of(answer):
    return {peak["component"]: peak["retention_time_s"] for peak in answer["prediction"]["peaks"]}


def test_a_hotter_oven_rewrites_the_text_and_moves_the_peaks_until_their_times_are_taken(check):
    before = check("# ours\n" + lab.METHOD)
    assert before["mistimed"] == []
    after = check(
        before["text"], oven={"initial_c": 70, "initial_hold_min": 1, "ramps": [{"rate_c_min": 2.5, "final_c": 80}]}
    )
    assert after["text"].startswith("# ours\n")
    assert tomllib.loads(after["text"])["conditions"]["oven"] == {
        "initial_c": 70,
        "initial_hold_min": 1,
        "equilibration_min": 0,
        "ramps": [{"rate_c_min": 2.5, "final_c": 80, "hold_min": 0}],
    }
    assert after["prediction"]["oven"]["time_s"][-1] == 300
    assert all(times_of(after)[name] < time_s for name, time_s in times_of(before).items())
    assert "toluene" in after["mistimed"]
    assert check(after["text"], take_predicted_times=True)["mistimed"] == []


def test_a_run_that_is_too_short_still_shows_the_peaks_that_elute(check):
    hold_min = (lab.TIMES_S[lab.DCE] + lab.TIMES_S["toluene"]) / 120
    answer = check(lab.METHOD, oven={"initial_c": 50, "initial_hold_min": hold_min})
    assert list(times_of(answer)) == ["benzene", lab.DCE]
    assert "toluene" in answer["prediction"]["problem"]


def test_a_method_that_the_simulator_cannot_predict_can_still_be_saved(check):
    answer = check(lab.METHOD.replace("n-heptane", "unobtainium"))
    assert "problem" not in answer
    assert answer["prediction"]["unavailable"] and "unobtainium" in answer["prediction"]["problem"]


def test_faults_are_named(check):
    varied = 'options = [{ name = "speed", choices = ["slow", "fast"], default = "slow" }]\n' + lab.METHOD
    varied += '[[variants]]\nwhen = { speed = "%s" }\nconditions.oven.%s = 90\n'
    oven = {"initial_c": 60, "initial_hold_min": 2}
    for text, change, words in [
        (lab.METHOD.replace("format = 1", "format ="), {}, "line 2"),
        (lab.METHOD.replace("length_m", "lenght_m"), {}, "length_m"),
        (methods.builtin_text("en-14667"), {}, "an id of its own"),
        (lab.METHOD, {"oven": oven | {"ramps": [{"rate_c_min": 0, "final_c": 80}]}}, "ramps 1 rate_c_min"),
        (lab.METHOD, {"oven": oven | {"initial_c": None}}, "initial_c"),
        (varied % ("fast", "inital_c"), {}, "speed = fast"),
    ]:
        assert words in check(text, **change)["problem"]
    assert check(varied % ("slow", "initial_c"), oven=oven)["form"]["oven"]["initial_c"] == 60


def test_differences_carry_both_line_numbers():
    lines = [(line.sign, line.old, line.new, line.text) for line in differences("a\nb\nc", "x\na\nc")]
    assert lines == [("+", None, 1, "x"), ("", 1, 2, "a"), ("−", 2, None, "b"), ("", 3, 3, "c")]
    assert list(differences("a", "a")) == []


def test_the_prediction_knows_the_labs_own_compounds(check):
    (folder := compounds_folder()).mkdir(parents=True)
    (folder / "ours.csv").write_text("compound,phase,retention_index\nunobtainium,DB-1,700\n", encoding="utf-8")
    answer = check(lab.METHOD.replace("n-heptane", "unobtainium"))
    assert times_of(answer)[lab.DCE] == pytest.approx(lab.TIMES_S[lab.DCE], rel=0.02)  # heptane's index is 700

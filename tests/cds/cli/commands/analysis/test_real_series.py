"""The main job on real injections. The series is other people's, and no part of the project."""

import json
from pathlib import Path

from tests.methods.guards.real_series import first_method_text, row_types

DUPLICATES_UG_ML = (50, 75, 100, 500)
AGREEMENT = 0.03


def test_a_real_calibration_series_is_quantified(command, shared):
    folder = shared / "corpus" / "series" / "grob-calibration"
    series = json.loads((folder / "series.json").read_text(encoding="utf-8"))
    names, runs = [each["name"] for each in series["analytes"]], series["runs"]
    # The levels span a factor of 200, so the line needs weights.
    Path("grob.toml").write_text(first_method_text(series, 'model = "linear"\nweights = "1/x^2"'), encoding="utf-8")
    sheet = [["name", "type", "file", *(f"amount:{name}" for name in names)]]
    for run, kind in zip(runs, row_types(series), strict=True):
        amount = str(run["level"]) if kind == "standard" else ""
        sheet.append([run["trace"][:2], kind, f'"{folder / run["trace"]}"', *[amount] * len(names)])
    Path("grob.csv").write_text("\n".join(map(",".join, sheet)), encoding="utf-8")

    # Two runs of the series got half a dose, so the exit code says that some result is held.
    samples = json.loads(command("analyze", "grob.csv", "-m", "grob.toml", "--json", code=3).out)["samples"]

    def at(level):
        return [sample for run, sample in zip(runs, samples, strict=True) if run["level"] == level]

    def amounts(sample):
        return {result["component"]: result["amount"] for result in sample["results"]}

    assert len(names) == 11
    apart, held = {}, {}
    for level in DUPLICATES_UG_ML:
        first, second = map(amounts, at(level))
        shares = {name: abs(second[name] / first[name] - 1) for name in names}
        apart |= {(level, name): share for name, share in shares.items() if share > AGREEMENT}
        for sample in (sample for sample in at(level) if sample["status"] != "reportable"):
            held[sample["name"]] = [*sample["errors"], *(each["detail"] for each in sample["checks"] if each["blocks"])]
    lowest = min(run["level"] for run in runs if run["level"])
    in_blanks = {(blank["name"], name): amounts(blank)[name] or 0 for blank in at(0) for name in names}
    too_high = {place: amount for place, amount in in_blanks.items() if amount >= lowest}
    assert (apart, held, too_high, len(in_blanks)) == ({}, {}, {}, 22)

import pytest
from pytest import approx

from methods import evaluate, load_builtin
from methods.definition.formula import calculate
from tests.methods.made_up import amounts_of, check_of, injection, last, peak, result_of, row

METHOD = load_builtin("astm-d5441-100m")
MTBE = "methyl tert-butyl ether"
AREAS = {"methanol": 310, "isopentane": 1450, "tert-butanol": 1320, "MTBE": 158000, "TAME": 980, 1500.0: 260}
MASS_PCT = {
    "methanol": 0.40045, "isopentane": 0.60875, "tert-butanol": 0.69271, MTBE: 97.58533,
    "tert-amyl methyl ether": 0.55780, "unknown": 0.10496,
}  # fmt: skip


def product(method=METHOD, areas=AREAS, **options):
    return row("lot", "sample", injection(method, areas, **options), water_pct=0.05)


def test_worked_example_by_mass_and_volume():
    outcome = last(METHOD, row("lot", "sample", injection(METHOD, AREAS), water_pct=0.05, density=0.7412))
    assert amounts_of(outcome) == approx(MASS_PCT, abs=6e-6)
    volumes = [result_of(outcome, name).also[0].amount for name in ("methanol", "tert-butanol", MTBE)]
    assert volumes == approx([0.37505, 0.65099, 97.67758], abs=6e-6)
    assert [result_of(outcome, name).reported for name in ("methanol", MTBE, "butane")] == ["0.40", "97.59", "ND"]
    assert outcome.reportable
    assert check_of(outcome, "FID linearity").passed is None


@pytest.mark.parametrize("column", ["50m", "100m", "150m"])
@pytest.mark.parametrize("stretch", [0.97, 1, 1.03])
def test_all_33_components_are_named_when_the_times_are_off(column, stretch):
    method = load_builtin(f"astm-d5441-{column}")
    areas = {c.name: (96.8 if c.role == "main" else 0.1) / c.response_factor for c in method.components}
    found = amounts_of(last(method, row("lot", "sample", injection(method, areas, stretch=stretch), water_pct=0)))
    assert found == approx({name: 96.8 if name == MTBE else 0.1 for name in areas})
    assert len(found) == 33


def test_the_tables_are_those_of_the_standard(shared):
    lines = (shared / "standards" / "astm-d5441.txt").read_text(encoding="utf-8").splitlines()
    start = next(number for number, line in enumerate(lines) if line.startswith("1 Methanol"))
    table = [[float(cell) for cell in line.split("\t")[1:6]] for line in lines[start : start + 33]]
    columns = [load_builtin(f"astm-d5441-{length}m").components for length in (50, 100, 150)]
    for figures, same in zip(table, zip(*columns, strict=True), strict=True):
        ours = [*(c.retention_time_s / 60 for c in same), same[0].response_factor, same[0].constants["density_g_ml"]]
        assert ours == approx(figures)


TABLE_4 = {  # hundredths of mass %: r, then R
    "methanol": ("1 1 2 2 2 2", "6 7 8 10 11 12"),
    "isobutylene": ("1 2 5 10 15 20", "3 7 16 32 48 64"),
    "isopentane": ("1 1 2 4 5 6", "4 6 10 16 22 26"),
    "trans-2-pentene": ("1 1 1 1 1 1", "3 4 5 6 7 8"),
    "tert-butanol": ("2 2 2 2 2 2", "13 13 13 13 13 13"),
    "cis-2-pentene": ("1 2 3 4 5 6", "3 5 8 11 13 15"),
    "2-methyl-2-butene": ("1 1 1 1 1 1", "3 4 6 8 9 10"),  # the printed r of 11 to 13 contradicts Table 3
    "MSBE": ("1 1 1 1 1 1", "6 8 12 16 19 22"),
    "TAME": ("2 2 2 2 2 2", "12 12 12 12 12 12"),
    "2,4,4-trimethyl-1-pentene": ("1 1 2 4 6 8", "4 6 14 26 39 52"),
    "MTBE": ("17 14 11 9 8 6", "108 89 74 61 51 42"),
}


@pytest.mark.parametrize("name", TABLE_4)
def test_table_4_follows_from_table_3(name):
    precision = METHOD.component(name).precision
    levels = range(93, 99) if name == "MTBE" else (0.1, 0.2, 0.5, 1.0, 1.5, 2.0)
    for formula, printed in zip((precision.repeatability, precision.reproducibility), TABLE_4[name], strict=True):
        assert " ".join(str(round(100 * calculate(str(formula), {"x": x}))) for x in levels) == printed


def test_precision_is_stated_only_within_its_range():
    assert METHOD.repeatability("MTBE", 97) == approx(0.0775, abs=1e-4)
    assert METHOD.reproducibility("TAME", 0.5) == 0.124
    assert METHOD.repeatability("TAME", 5) is None
    assert METHOD.repeatability("acetone", 0.5) is None
    assert METHOD.scope("methanol") == (0.02, 0.3719)


def suitability(method=METHOD, width_s=1.5, methane_s=435.0, **inputs):
    areas = {"trans-2-pentene": 1e3, "tert-butanol": 1e3, "cis-2-pentene": 1e3, "MTBE": 1e5, methane_s: 50}
    return row("mixture", "suitability", injection(method, areas, width_s=width_s), **inputs)


def test_worked_resolution():
    method = load_builtin("astm-d5441-50m")
    peaks = [peak(5.12 * 60, 1e3, 0.030 * 60), peak(5.20 * 60, 1e3, 0.034 * 60), peak(5.26 * 60, 1e3, 1)]
    outcome = last(method, row("mixture", "suitability", injection(method, {"MTBE": 1e5}, extra=peaks)))
    assert check_of(outcome, "trans-2-pentene and").value == approx(1.4715, abs=5e-5)


@pytest.mark.parametrize(("resolution", "passed"), [(1.301, True), (1.299, False)])
def test_resolution_governs_the_samples(resolution, passed):
    outcome = last(METHOD, suitability(width_s=4.8 / 1.699 / resolution), product())
    assert check_of(outcome, "trans-2-pentene and").passed is passed
    assert outcome.reportable is passed
    assert outcome.depends_on == (0,)


def test_a_pair_that_has_merged_fails():
    merged = injection(METHOD, {"trans-2-pentene": 2e3, "cis-2-pentene": 1e3, "MTBE": 1e5})
    assert check_of(last(METHOD, row("mixture", "suitability", merged)), "trans-2-pentene and").passed is False


@pytest.mark.parametrize(("cm_s", "passed"), [(19.99, False), (20.01, True), (23.99, True), (24.01, False)])
def test_linear_velocity(cm_s, passed):
    assert check_of(last(METHOD, suitability(methane_time_s=1e4 / cm_s)), "velocity").passed is passed


def test_velocity_comes_from_the_methane_peak_and_never_passes_without_one():
    assert check_of(last(METHOD, suitability()), "velocity").value == approx(1e4 / 435)
    assert check_of(last(METHOD, suitability(methane_s=1500.0)), "velocity").passed is None


@pytest.mark.parametrize(("velocity", "passed"), [("table-2", True), ("clause-10.2", False)])
def test_the_50_m_column_departs_from_the_velocity_only_by_its_option(velocity, passed):
    method = load_builtin("astm-d5441-50m", {"velocity": velocity})
    assert check_of(last(method, suitability(method, methane_time_s=198)), "velocity").passed is passed


@pytest.mark.parametrize(("top", "passed"), [(0.93, True), (0.92, False)])  # 4.8 % and 5.5 % below the mean
def test_fid_linearity(top, passed):
    rows = [
        row(f"{pct} %", "linearity", injection(METHOD, {"MTBE": 1e3 * pct * share}), amounts={"MTBE": pct})
        for pct, share in ((80, 1), (90, 1), (99, top))
    ]
    assert check_of(last(METHOD, *rows, product()), "linearity").passed is passed
    assert check_of(last(METHOD, *rows[:2], product()), "linearity").passed is None


def blend(kind, found_pct):
    areas = {"methanol": found_pct / 3.2, "MTBE": (100 - found_pct) / 1.53}
    return row("blend", kind, injection(METHOD, areas), amounts={"methanol": 0.5})


@pytest.mark.parametrize(("found_pct", "passed"), [(0.449, False), (0.451, True), (0.549, True), (0.551, False)])
def test_response_factor_verification(found_pct, passed):
    outcome = last(METHOD, blend("check", found_pct), product())
    assert check_of(outcome, "verification").passed is passed
    assert ("failed_check" in result_of(outcome, "methanol").flags) is not passed


def test_measured_factors_replace_the_tabled_ones():
    evaluation = evaluate(METHOD, [blend("standard", 0.4), blend("check", 0.4), product()])
    assert evaluation.calibrations[0].curves[0].factor == approx(3.2 * (0.5 / 99.5) / (0.4 / 99.6))
    assert result_of(evaluation.samples[1], "methanol").amount == approx(0.5)
    assert evaluation.samples[2].reportable


@pytest.mark.parametrize(("found_pct", "passed"), [(0.26, True), (0.24, False)])
def test_a_measured_factor_far_from_the_table_is_refused(found_pct, passed):
    assert last(METHOD, blend("standard", found_pct), product()).reportable is passed


@pytest.mark.parametrize(
    ("pct", "status", "text"), [(0.0149, "below_reporting_limit", "<0.02"), (0.0151, "ok", "0.02")]
)
def test_reporting_limit(pct, status, text):
    areas = {"methanol": pct / 3.2, "MTBE": (100 - pct) / 1.53}
    result = result_of(last(METHOD, row("lot", "sample", injection(METHOD, areas), water_pct=0)), "methanol")
    assert (result.status, result.reported, result.amount) == (status, text, approx(pct))


def test_what_is_not_mtbe_gets_no_number():
    for areas in ({"isopentane": 5e4, "MTBE": 1e4}, {"isopentane": 5e4}):
        outcome = last(METHOD, product(areas=areas))
        assert (outcome.results, outcome.reportable) == ((), False)
        assert MTBE in outcome.errors[0]

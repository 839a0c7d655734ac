"""The built-in methods' conditions against the standards' own tables. The compounds were calibrated on these."""

import numpy as np
import pytest

from methods import builtin_ids, load_builtin
from simulator import Vial, predict, simulate
from simulator.development.separation import separation_of
from tests.simulator.setups import IDEAL, half_height_width

# ASTM D5441 Table 2: minutes on 50, 100 and 150 m, and the response factor.
D5441 = [
    ("methanol", 3.72, 7.84, 12.89, 3.2),
    ("isobutylene", 3.85, 8.0, 13.39, 1.18),
    ("butane", 3.92, 8.08, 13.59, 1.17),
    ("trans-2-butene", 3.99, 8.16, 13.77, 1.13),
    ("cis-2-butene", 4.1, 8.29, 14.11, 1.1),
    ("3-methyl-1-butene", 4.41, 8.67, 14.95, 1.05),
    ("acetone", 4.61, 8.91, 15.29, 1.85),
    ("isopentane", 4.66, 8.93, 15.51, 1.04),
    ("2-propanol", 4.77, 9.06, 15.69, 1.88),
    ("1-pentene", 4.82, 9.15, 15.95, 1.05),
    ("2-methyl-1-butene", 4.95, 9.31, 16.15, 1.0),
    ("pentane", 5.0, 9.37, 16.37, 1.05),
    ("trans-2-pentene", 5.12, 9.49, 16.61, 1.05),
    ("tert-butanol", 5.2, 9.57, 16.7, 1.3),
    ("cis-2-pentene", 5.26, 9.67, 16.94, 1.05),
    ("2-methyl-2-butene", 5.37, 9.78, 17.13, 1.0),
    ("cyclopentene", 6.17, 10.72, 18.84, 1.0),
    ("methyl tert-butyl ether", 6.51, 11.11, 19.15, 1.53),
    ("2,3-dimethyl-1-butene", 6.55, 11.17, 19.25, 1.0),
    ("4-methyl-cis-2-pentene", 6.57, 11.21, 19.36, 1.0),
    ("2-methylpentane", 6.63, 11.28, 19.39, 1.0),
    ("methyl ethyl ketone", 6.86, 11.48, 19.65, 1.51),
    ("3-methylpentane", 7.09, 11.8, 20.17, 1.0),
    ("sec-butyl methyl ether", 7.22, 11.93, 20.23, 1.53),
    ("ethyl tert-butyl ether", 8.54, 13.36, 21.85, 1.5),
    ("tert-amyl methyl ether", 11.93, 16.27, 25.19, 1.41),
    ("3,5-dimethyl-1-hexene", 14.85, 18.23, 27.39, 0.9),
    ("2,4,4-trimethyl-1-pentene", 15.03, 18.4, 27.65, 0.9),
    ("2,4,4-trimethyl-2-pentene", 16.17, 19.27, 28.47, 0.9),
    ("3,4,4-trimethyl-trans-2-pentene", 17.86, 20.86, 30.19, 0.9),
    ("2,3,4-trimethyl-2-pentene", 19.02, 22.0, 31.28, 0.9),
    ("4,4-dimethyl-2-neopentyl-1-pentene", 26.26, 30.67, 41.33, 0.9),
    ("2,2,4,6,6-pentamethyl-3-heptene", 26.46, 30.92, 41.64, 0.9),
]
EPA_1671_RELATIVE = {
    "methylamine": 0.307, "methanol": 0.334, "dimethylamine": 0.396, "ethanol": 0.452, "acetonitrile": 0.488,
    "n-propanol": 0.737, "diethylamine": 0.819, "Methyl Cellosolve®": 1.030, "formamide": 1.136,
    "ethylene glycol": 1.189, "triethylamine": 1.244, "dimethyl sulfoxide": 1.624,
}  # fmt: skip
# ASTM D3545 Table 1: the ester's minutes, the relative retentions of the named peaks, and those of the unidentified.
D3545 = {
    "ethyl": (3.1, {"air": 0.33, "ethanol": 0.59}, [0.96, 1.26, 1.48, 1.66, 2.74]),
    "n-propyl": (4.8, {"air": 0.19, "n-propanol": 0.48}, [0.44, 0.62, 0.67, 0.73, 0.88, 1.29, 1.38]),
    "isopropyl": (3.5, {"air": 0.25, "isopropanol": 0.51}, [0.74, 0.86, 1.31, 1.37]),
    "n-butyl": (8.1, {"air": 0.11, "n-butanol": 0.42, "dibutyl ether": 0.55}, [0.6, 0.68, 0.7, 1.05, 1.18, 1.33, 1.51]),
    "isobutyl": (6.8, {"air": 0.13, "isobutanol": 0.41}, [0.51, 0.62, 0.68, 1.12, 1.35]),
    "2-ethoxyethyl": (
        3.9,
        {"air": 0.23, "2-ethoxyethanol": 0.51, "ethylene glycol diacetate": 2.1},
        [0.31, 0.38, 0.74, 1.18, 1.36, 1.64, 3.08],
    ),
}
COLUMNS = {"50m": 1, "100m": 2, "150m": 3}


def times_s(conditions, names):
    return {peak.component: peak.retention_time_s for peak in predict(conditions, names)}


@pytest.mark.parametrize("column", COLUMNS)
def test_d5441_table_2_in_order_within_one_percent_and_two_seconds(column):
    peaks = separation_of(load_builtin(f"astm-d5441-{column}")).peaks
    assert [peak.component for peak in peaks] == [row[0] for row in D5441]
    found, tabled = [peak.retention_time_s for peak in peaks], [60 * row[COLUMNS[column]] for row in D5441]
    assert found == pytest.approx(tabled, rel=0.01)
    assert found == pytest.approx(tabled, abs=2)


def d5441_resolutions(column, seed, faults=()):
    """By the standard's Eq 2, on the signal of its 1 % mixture."""
    trio = ("trans-2-pentene", "tert-butanol", "cis-2-pentene")
    vial = Vial({"MTBE": 718} | dict.fromkeys(trio, 7.4))
    run = simulate(load_builtin(f"astm-d5441-{column}").conditions, vial, seed=seed, faults=faults)
    apexes = np.array([peak.retention_time_s for peak in run.truth if peak.component in trio])
    widths = np.array([half_height_width(run, apex_s) for apex_s in apexes])
    return 2 * np.diff(apexes) / (1.699 * (widths[1:] + widths[:-1]))


@pytest.mark.parametrize("column", COLUMNS)
def test_d5441_resolution_passes_until_the_column_ages(column):
    assert min(d5441_resolutions(column, seed).min() for seed in range(3)) > 1.3
    assert d5441_resolutions(column, 0, ["ageing-column"]).min() < 1.3


def test_d5441_areas_times_the_tabled_factors_are_equal():
    vial = Vial({row[0]: 1 for row in D5441} | {"heptane": 1})
    run = simulate(load_builtin("astm-d5441-100m").conditions, vial, imperfections=IDEAL)
    areas = {peak.component: peak.area for peak in run.truth}
    assert [areas[row[0]] * row[4] for row in D5441] == pytest.approx([areas["heptane"]] * 33, rel=1e-4)


def test_epa_1671_table_2():
    found = times_s(load_builtin("epa-1671").conditions, ["THF", *EPA_1671_RELATIVE])
    marker_s = found.pop("THF")
    assert marker_s == pytest.approx(416, abs=30)
    assert {name: time_s / marker_s for name, time_s in found.items()} == pytest.approx(EPA_1671_RELATIVE, rel=0.03)


def test_epa_1671_as_written_misses_its_own_window():
    shipped = load_builtin("epa-1671").conditions
    written = shipped.model_copy(update={"carrier": shipped.carrier.model_copy(update={"gas": "H2"})})
    assert times_s(written, ["THF"])["THF"] < 300


@pytest.mark.parametrize("ester", D3545)
def test_d3545_table_1_on_the_signal_with_the_ester_at_full_strength(ester):
    minutes, named, unidentified = D3545[ester]
    name = f"{ester} acetate"
    tabled = named | {f"unidentified {ratio:.2f} in {name}": ratio for ratio in unidentified}
    run = simulate(load_builtin(f"astm-d3545-{ester}").conditions, Vial({name: 880} | dict.fromkeys(tabled, 1)))
    found = {peak.component: peak.retention_time_s for peak in run.truth}
    ester_s = found.pop(name)
    assert ester_s == pytest.approx(60 * minutes, rel=0.02)
    assert {each: time_s / ester_s for each, time_s in found.items()} == pytest.approx(tabled, rel=0.02)


def test_e2409_note_1_factors():
    vial = Vial(dict.fromkeys(["n-octane", "MPG", "DPG", "TPG"], 1))
    octane, *glycols = simulate(load_builtin("astm-e2409-pg").conditions, vial, imperfections=IDEAL).truth
    assert [octane.area / glycol.area for glycol in glycols] == pytest.approx([3.045, 2.512, 2.244], rel=0.002)


@pytest.mark.parametrize("id", builtin_ids())
def test_every_component_elutes_where_its_method_expects_it(id):
    method = load_builtin(id)
    separation = separation_of(method)
    assert not separation.not_eluted
    for component in method.components:
        found = [peak.retention_time_s for peak in separation.peaks if peak.component == component.name]
        assert found == pytest.approx(component.retention_times_s, rel=0.02), component.name

import random
from dataclasses import replace

import pytest

from methods import load_builtin, parse_method
from methods.base import MethodError
from methods.files.loading import builtin_text
from methods.files.retiming import measured_times, with_retention_times
from methods.identification.naming import identify, method_times
from simulator import predict
from tests.methods.made_up import injection, own_method, peak

MTBE = load_builtin("astm-d5441-100m")


def names(method, areas, **options):
    return identify(method, injection(method, areas, **options)).names


@pytest.mark.parametrize(
    ("plan", "inside_s", "outside_s"),
    [("window_s = 3\nwindow_pct = 0", 122.9, 123.1), ("window_s = 0\nwindow_pct = 5", 114.1, 113.9)],
)
def test_absolute_and_relative_windows(plan, inside_s, outside_s):
    method = own_method(more=f"[identification]\ndrift_pct = 0\n{plan}")
    assert (names(method, {inside_s: 1}), names(method, {outside_s: 1})) == (("a",), (None,))


def test_a_reference_corrects_the_drift():
    method = own_method(more="reference = true", times="a = 2\nb = 2.1\nc = 4")
    assert names(method, {"a": 10, "c": 1000}, stretch=1.05) == ("a", "c")  # a is now where b was


def test_a_peak_midway_is_flagged():
    method = own_method(more="reference = true", times="a = 2\nb = 2.04\nc = 4")
    assert "about as well" in "".join(identify(method, injection(method, {121.2: 10, "c": 1000})).doubts.values())
    assert identify(method, injection(method, {"b": 10, "c": 1000})).doubts == {}


def test_one_peak_alone_cannot_prove_a_drift():
    method = own_method()
    assert identify(method, injection(method, {"a": 10, "b": 10}, stretch=1.04)).doubts == {}
    assert list(identify(method, injection(method, {"a": 10}, stretch=1.04)).doubts) == ["a"]


def test_negative_peaks_and_blips_take_no_name():
    method = own_method()
    assert names(method, {120.8: 1000, "b": 1000}, extra=[peak(119, -50), peak(120, 0.2)]) == (None, None, "a", "b")


@pytest.mark.parametrize("drift", [0.97, 1.03])
@pytest.mark.parametrize("fading", [0, 0.6])  # a change of flow moves the late peaks of a programmed run less
def test_a_wrong_name_is_rare_and_never_unflagged_between_classes(drift, fading):
    generator, wrong, total = random.Random(1), 0, 0
    for _ in range(60):
        present = [MTBE.main, *generator.sample(MTBE.analytes, generator.randint(2, 14))]
        times = {
            c.retention_time_s * (1 + (drift - 1) * (1 - fading * max(c.retention_time_s - 780, 0) / 1100))
            + generator.gauss(0, 0.2): c
            for c in present
        }
        found = identify(
            MTBE,
            injection(MTBE, {t: 1e5 if c is MTBE.main else 10 ** generator.uniform(1.5, 3) for t, c in times.items()}),
        )
        for name, (_, component) in zip(found.names, sorted(times.items()), strict=True):
            total += 1
            wrong += name != component.name
            if name and name not in found.doubts:
                assert MTBE.component(name).response_factor == pytest.approx(component.response_factor, rel=0.1)
    assert wrong <= (0.06 if fading else 0.01) * total


@pytest.mark.parametrize("column", ["50m", "100m", "150m"])
@pytest.mark.parametrize("pressure", [0.97, 1.03])
@pytest.mark.parametrize("late", [-7, -6, -2, -1])  # of two pairs of isomers, which elute on the ramp
def test_a_lone_isomer_keeps_its_name_or_is_flagged_when_the_pressure_is_off(column, pressure, late):
    method = load_builtin(f"astm-d5441-{column}")
    carrier = method.conditions.carrier
    carrier = carrier.model_copy(update={"pressure_kpa": pressure * carrier.pressure_kpa})
    present = ["methanol", method.main.name, "tert-amyl methyl ether", method.analytes[late].name]
    peaks = predict(method.conditions.model_copy(update={"carrier": carrier}), present)
    areas = {each.retention_time_s: 1e5 if each.component == method.main.name else 300 for each in peaks}
    found = identify(method, injection(method, areas))
    assert list(found.names[:3]) == present[:3]
    # On 50 m a slow flow puts one isomer just where a uniform drift puts the other.
    assert found.names[3] == present[3] or (column == "50m" and {found.names[3], present[3]} <= set(found.doubts))


def test_a_thinner_film_moves_the_retained_peaks_most():
    method = load_builtin("astm-e2409-eg")
    column = method.conditions.column.model_copy(update={"film_um": 0.9})
    present = ["MEG", "1,4-butanediol", "DEG", "TEG", "TeEG", "PentaEG"]
    peaks = predict(method.conditions.model_copy(update={"column": column}), present)
    found = identify(method, injection(method, {p.retention_time_s: 1e6 if p is peaks[0] else 1e3 for p in peaks}))
    assert list(found.names[:5]) == present[:5]
    assert found.names[5] == "PentaEG" or "PentaEG" in found.doubts


def test_a_component_that_may_own_a_peak_is_not_plainly_absent():
    method = own_method(more="reference = true", times="a = 2\nb = 2.04\nc = 4")
    assert set(identify(method, injection(method, {121.2: 10, "c": 1000})).doubts) == {"a", "b"}
    method = own_method(more="reference = true")
    assert "unnamed peak" in identify(method, injection(method, {115: 10, "b": 1000})).doubts["a"]
    assert identify(method, injection(method, {105: 10, "b": 1000})).doubts == {}


def test_an_overloaded_reference_casts_no_doubt_on_its_neighbours():
    method = load_builtin("astm-e2409-pg")
    overloaded = peak(1.07 * method.main.retention_time_s, 2e5, width_s=12)
    assert identify(method, injection(method, {"n-octane": 800, "DPG": 160}, extra=[overloaded])).doubts == {}


def test_nor_does_an_overloaded_group_of_isomers():
    method = load_builtin("astm-e2409-pg", {"matrix": "DPG", "technique": "external"})
    overloaded = [peak(1.035 * time_s, 1e5, width_s=9) for time_s in method.main.retention_times_s]
    assert identify(method, injection(method, {"MPG": 800, "TPG": 160}, extra=overloaded)).doubts == {}


def test_retiming_keeps_comments_and_moves_the_absent_with_their_neighbours():
    areas = {"methanol": 300, "tert-butanol": 900, "MTBE": 1e5, "TAME": 700}
    times = measured_times(MTBE, injection(MTBE, areas, stretch=1.12), known=["TAME"])
    text = with_retention_times(builtin_text(MTBE.id), {each.name: each.new_s for each in times})
    moved = [c.retention_time_s for c in parse_method(text, "new").components]
    assert moved == pytest.approx([1.12 * c.retention_time_s for c in MTBE.components], abs=0.01)
    assert text.count("#") == builtin_text(MTBE.id).count("#")
    with pytest.raises(MethodError, match="no peak fits acetone"):
        measured_times(MTBE, injection(MTBE, areas), known=["acetone"])


def test_retiming_writes_where_the_chosen_options_read():
    options = {"velocity": "clause-10.2"}
    text = with_retention_times(builtin_text("astm-d5441-50m"), {"MTBE": 420}, options)
    assert parse_method(text, "new", options).main.retention_time_s == 420
    assert parse_method(text, "new").main.retention_time_s == pytest.approx(6.51 * 60)
    text = with_retention_times(builtin_text("astm-d3545-ethyl"), {"alcohol": 120, "air": 66})
    assert parse_method(text, "new").component("ethanol").retention_time_s == 120


def test_overload_of_the_main_peak_is_not_taken_for_drift():
    method = load_builtin("astm-e2409-pg", {"matrix": "MPG"})
    times = method_times(method)
    triangle = replace(peak(times["MPG"][0] + 40, 2e5, 21), asymmetry=0.04)
    lot = injection(method, {"n-octane": 800, **dict.fromkeys(times["TePG"], 130)}, extra=[triangle])
    named = identify(method, lot)
    assert (named.names, named.rival_names) == (("n-octane", "MPG", "TePG", "TePG", "TePG"), {})

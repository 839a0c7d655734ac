import pytest
from pytest import approx

from methods import MethodError, builtin_text, load_builtin, parse_method
from methods.files.alkanes import alkane_times
from methods.files.named_times import NamedTime
from methods.files.retiming import retime
from methods.identification.naming import method_times
from tests.methods.made_up import injection, own_text, peak

MTBE = "astm-d5441-100m"
IN_RUN = ["methanol", "isobutylene", "isopentane", "tert-butanol", "2-methyl-2-butene", "tert-amyl methyl ether"]


def run_of(id, move, areas):
    method = load_builtin(id)
    times_s = method_times(method)
    return injection(method, {move(times_s[method.component(name).name][0]): area for name, area in areas.items()})


def new_times(id, measurement, **options):
    return method_times(parse_method(retime(builtin_text(id), measurement, **options).text, id))


@pytest.mark.parametrize(("offset_s", "stretch"), [(45, 1), (-30, 1), (0, 1.2), (0, 0.8), (20, 1.1)])
def test_a_shift_or_an_offset_is_found_without_names(offset_s, stretch):
    run = run_of(MTBE, lambda t: offset_s + stretch * t, {"MTBE": 9000, **dict.fromkeys(IN_RUN, 20)})
    new = new_times(MTBE, run)
    for name, (old_s,) in method_times(load_builtin(MTBE)).items():  # also those that the run does not hold
        assert new[name] == approx((offset_s + stretch * old_s,), abs=0.5)


def test_two_named_peaks_fix_any_shift():
    def move(time_s):
        return 2.6 * time_s - 700

    run = run_of(MTBE, move, {"MTBE": 9000, **dict.fromkeys(IN_RUN, 20)})
    named = [NamedTime("Methanol", move(7.84 * 60) + 1), NamedTime("TAME", move(16.27 * 60))]
    new = new_times(MTBE, run, named=named)
    assert [new["isopentane"][0], new["acetone"][0]] == approx([move(8.93 * 60), move(8.91 * 60)], abs=0.1)


def test_one_peak_far_from_its_time_is_refused():
    with pytest.raises(MethodError, match="Name two peaks"):
        new_times(MTBE, run_of(MTBE, lambda t: t + 120, {"MTBE": 9000}))


def test_a_name_needs_a_peak_and_a_component():
    run = run_of(MTBE, lambda t: t, {"MTBE": 9000})
    with pytest.raises(MethodError, match=r"no peak at 5 min\. The nearest is at 11\.110"):
        new_times(MTBE, run, named=[NamedTime("methanol", 300)])
    with pytest.raises(MethodError, match="Did you mean methanol"):
        new_times(MTBE, run, named=[NamedTime("metanol", 666)])
    with pytest.raises(MethodError, match="both given the peak"):
        new_times(MTBE, run, named=[NamedTime("methanol", 666), NamedTime("MTBE", 667)])


def test_named_peaks_may_change_places_or_have_had_no_time():
    text = own_text(times="a = 2\nb = 4\nc = 5").replace("c = 5", "")
    run = injection(parse_method(text, "own"), {100.0: 5, 200.0: 5, 300.0: 5})
    made = retime(text, run, named=[NamedTime("b", 100), NamedTime("a", 200), NamedTime("c", 300)])
    assert method_times(parse_method(made.text, "own")) == {
        name: approx((time_s,), abs=0.01) for name, time_s in (("a", 200), ("b", 100), ("c", 300))
    }


def test_a_group_takes_all_the_isomers_that_the_column_separates():
    method = load_builtin("astm-e2409-pg")
    times_s = method_times(method)
    isomers_s = [795.0, 808.0, 821.0, 834.0, 847.0, 860.0]
    areas = {"MPG": 2e5, "n-octane": 800, **dict.fromkeys([*times_s["DPG"], *isomers_s, *times_s["TePG"]], 50)}
    assert new_times(method.id, injection(method, areas))["TPG"] == approx(isomers_s, abs=0.01)


def test_alkanes_are_the_large_peaks_after_the_solvent():
    peaks = [peak(60, 1e5), peak(70, 3), peak(120, 90), peak(180, 100), peak(200, 5), peak(240, 70)]
    assert alkane_times(peaks, [10, 8, 12]) == {8: 120, 10: 180, 12: 240}
    for carbons in ([8, 9], [8, 9, 10, 11]):
        with pytest.raises(MethodError, match="large peaks"):
            alkane_times(peaks, carbons)

"""Peak tables written by hand, so that the calculations are tested apart from the integrator and the simulator."""

from integration import Integration, Peak, Settings
from methods import MeasuredSample, Measurement, Sample, evaluate, parse_method
from methods.identification.naming import method_times

CONDITIONS = """
[conditions]
column = { phase = "PDMS", length_m = 30, bore_mm = 0.32, film_um = 1 }
carrier = { gas = "He", pressure_kpa = 70 }
oven = { initial_c = 40, initial_hold_min = 10 }
inlet = { temperature_c = 200, volume_ul = 1, split_ratio = 50 }
detector = { kind = "fid", temperature_c = 250 }
"""


def own_text(calibration='scheme = "external_standard"', more="", times="a = 2\nb = 4"):
    components = "".join(f'[[components]]\nname = "{line.split(" =")[0]}"\n' for line in times.splitlines())
    head = 'format = 1\nid = "own"\ntitle = "Own"\nunit = "mg/L"\n'
    return f"{head}{CONDITIONS}[retention_times_min]\n{times}\n[calibration]\n{calibration}\n{components}{more}\n"


def own_method(*args, **kwargs):
    return parse_method(own_text(*args, **kwargs), "own.toml")


def peak(time_s, area, width_s=1.5, signal_to_noise=1e4, flags=()):
    return Peak(
        time_s,
        time_s - 3,
        time_s + 3,
        area,
        area / 1.064 / (width_s or 1.5),
        width_half_s=width_s,
        signal_to_noise=signal_to_noise,
        flags=flags,
    )


def injection(method, areas, *, stretch=1.0, unit="pA", at=None, extra=(), flags=(), end_s=None, **each):
    """`areas` is by component, or by time in seconds. Components lie at the method's times."""
    times = method_times(method)

    def time_of(key):
        return key if not isinstance(key, str) else times[key if key in times else method.component(key).name][0]

    peaks = [peak(time_of(key) * stretch, area, **each) for key, area in areas.items() if area]
    ordered = tuple(sorted([*peaks, *extra], key=lambda one: one.retention_time_s))
    return Measurement(Integration(ordered, Settings()), unit, at, flags, end_s)


def row(name, kind, *measurements, amounts=None, inputs=None, finished=True, **more_inputs):
    inputs = {**(inputs or {}), **more_inputs}
    sample = Sample(name=name, type=kind, injections=len(measurements) or 1, inputs=inputs, amounts=amounts or {})
    return MeasuredSample(sample, measurements, finished)


def last(method, *rows, **options):
    return evaluate(method, rows, **options).samples[-1]


def result_of(outcome, component):
    return next(result for result in outcome.results if result.component == component)


def amounts_of(outcome):
    return {result.component: result.amount for result in outcome.results if result.amount is not None}


def check_of(outcome, name):
    (check,) = [c for c in outcome.checks if c.name == name] or [c for c in outcome.checks if name in c.name]
    return check


def failed(outcome):
    return [check.name for check in outcome.checks if check.passed is False]

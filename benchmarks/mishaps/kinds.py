"""What goes wrong. Each kind gives a trial, or None where the day's method has nothing that it could happen to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.mishaps.day import Day, Trial
from methods import Conditions, MeasuredSample, load_builtin
from methods.base import Frozen
from simulator import SimulatedRun, SimulationError, Vial

GROSS_ERRORS = (0.1, 0.5, 0.7, 0.8, 1.25, 1.5, 2.0, 10.0)  # a slipped point, a wrong pipette, swapped digits


def _pick(day: Day, choices: Sequence[Any]) -> Any:
    return choices[int(day.random.integers(len(choices)))]


def _changed(conditions: Conditions, table: str, **values: float | None) -> Conditions:
    old: Frozen = getattr(conditions, table)
    return conditions.model_copy(update={table: old.model_copy(update=values)})


def _injected(day: Day, conditions: Conditions | None = None, faults: Sequence[str] = ()) -> Trial:
    contents = day.contents()
    return day.trial(day.measured(day.sample, day.vial(contents), conditions, faults), contents)


def _with_volume(day: Day, share: float) -> Conditions:
    conditions = day.method.run_conditions
    return _changed(conditions, "inlet", volume_ul=share * conditions.inlet.volume_ul)


def wrong_product(day: Day) -> Trial | None:
    """Another of the method's components, or the product of a sister method, in the place of the main one."""
    method = day.method
    if method.main is None:
        return None
    family = [load_builtin(f"astm-d3545-{ester}").main for ester in ("ethyl", "n-propyl", "isopropyl", "isobutyl")]
    others = [
        *method.analytes,
        *(main for main in family if main and "d3545" in method.id and main.name != method.main.name),
    ]
    other, contents = _pick(day, others), day.contents()
    vial = dict(day.vial(contents).concentrations_mg_ml)
    mg_ml = sum(vial.pop(compound) for compound in method.main.compounds)
    for compound in other.compounds:
        vial[compound] = vial.get(compound, 0.0) + mg_ml / len(other.compounds)
    trial = day.trial(day.measured(day.sample, Vial(vial)), contents)
    return replace(trial, truth={**trial.truth, method.main.name: 0.0, other.name: np.nan})  # any amount of it will do


def drift(day: Day) -> Trial:
    """Since the standards, the flow has changed by 1 to 8 %, the oven by 0.5 to 4 C, or the film by 2 to 10 %."""
    conditions, size = day.method.run_conditions, day.random.uniform(0, 1)
    sign, carrier, column = _pick(day, (-1, 1)), conditions.carrier, conditions.column
    key = next(key for key in ("pressure_kpa", "flow_ml_min", "velocity_cm_s") if getattr(carrier, key))
    film = 1 + sign * (0.02 + 0.08 * size)
    drifted = (
        _changed(conditions, "carrier", **{key: getattr(carrier, key) * (1 + sign * (0.01 + 0.07 * size))}),
        _changed(conditions, "oven", initial_c=conditions.oven.initial_c + sign * (0.5 + 3.5 * size)),
        _changed(
            conditions,
            "column",
            film_um=column.film_um and film * column.film_um,
            loading_pct=film * column.loading_pct,
        ),
    )
    return _injected(day, _pick(day, drifted))


def ageing(day: Day) -> Trial:
    return _injected(day, faults=["ageing-column"])


def leak(day: Day) -> Trial:
    return _injected(day, faults=["leak"])


def short_injection(day: Day) -> Trial:
    return _injected(day, _with_volume(day, day.random.uniform(0.2, 0.85)))


def double_injection(day: Day) -> Trial:
    return _injected(day, _with_volume(day, 2))


def cut_run(day: Day) -> Trial:
    contents, share = day.contents(), day.random.uniform(0.15, 0.95)

    def cut(run: SimulatedRun) -> SimulatedRun:
        points = int(share * len(run.time_s))
        return replace(run, time_s=run.time_s[:points], signal=run.signal[:points])

    runs = [cut(day.run(day.vial(contents))) for _ in range(day.sample.injections)]
    return day.trial(MeasuredSample(day.sample, tuple(map(day.measurement, runs))), contents)


def stranger(day: Day) -> Trial:
    """A peak of no component, anywhere from the first peak to the last, as wide as the nearest impurity's."""
    contents = day.contents()
    runs = [day.run(day.vial(contents)) for _ in range(day.sample.injections)]
    largest = max(runs[0].truth, key=lambda peak: peak.area)
    minor = [peak for peak in runs[0].truth if peak is not largest] or [largest]
    times_s = [time_s for entry in day.method.components for time_s in entry.retention_times_s]
    time_s = day.random.uniform(0.9 * min(times_s), min(1.1 * max(times_s), 0.98 * runs[0].time_s[-1]))
    sigma_s = min(minor, key=lambda peak: abs(peak.retention_time_s - time_s)).sigma_s * day.random.uniform(1, 1.3)
    area = _pick(day, minor).area * float(np.exp(day.random.uniform(np.log(0.3), np.log(3))))
    shape = np.exp(-0.5 * ((runs[0].time_s - time_s) / sigma_s) ** 2) / (sigma_s * np.sqrt(2 * np.pi))
    spoiled = [replace(run, signal=run.signal + area * shape) for run in runs]
    trial = day.trial(MeasuredSample(day.sample, tuple(map(day.measurement, spoiled))), contents)
    main = day.method.main
    if not (day.method.normalises and main and main.response_factor and day.method.unknown.response_factor):
        return trial
    added = area * day.method.unknown.response_factor / (largest.area * main.response_factor) * trial.truth[main.name]
    return replace(trial, truth={name: amount / (1 + added / 100) for name, amount in trial.truth.items()})


def _places(trial: Trial, *types: str) -> list[int]:
    return [index for index, row in enumerate(trial.rows) if row.sample.type in types]


def mixed_up_vials(day: Day) -> Trial | None:
    """The vial of a standard, a blank or a control changes places with another of those, or with the sample's."""
    trial = day.clean()
    known = _places(trial, "standard", "blank", "check")
    first = _pick(day, known) if known else None
    if first is None:
        return None
    second = _pick(day, [index for index in (*known, trial.index) if index != first])
    one, other = trial.rows[first], trial.rows[second]
    trial = trial.with_row(first, replace(one, measurements=other.measurements))
    return trial.with_row(second, replace(other, measurements=one.measurements))


def standard_misweighed(day: Day) -> Trial | None:
    """One of several standards holds more or less of one component, or of all, than its row says."""
    trial = day.clean()
    standards = _places(trial, "standard")
    if len(standards) < 2:
        return None
    index, error = _pick(day, standards), _pick(day, GROSS_ERRORS)
    row = trial.rows[index]
    names = [name for name in row.sample.amounts if day.method.component(name).role == "analyte"]
    wrong = names if day.random.random() < 0.5 else [_pick(day, names)]
    amounts = row.sample.amounts | {name: error * row.sample.amounts[name] for name in wrong}
    return trial.with_row(index, replace(row, sample=row.sample.model_copy(update={"amounts": amounts})))


def internal_standard_misweighed(day: Day) -> Trial | None:
    marker, contents = day.method.internal_standard, day.contents()
    if marker is None:
        return None
    vial, error = day.vial(contents).concentrations_mg_ml, _pick(day, GROSS_ERRORS)
    spoiled = Vial(vial | {compound: error * vial[compound] for compound in marker.compounds})
    return day.trial(day.measured(day.sample, spoiled), contents)


def standard_badly_injected(day: Day) -> Trial | None:
    """Every injection of one standard is short, or double."""
    trial = day.clean()
    if not (standards := _places(trial, "standard")):
        return None
    index, share = _pick(day, standards), _pick(day, (day.random.uniform(0.2, 0.85), 2.0))
    vial = day.vials[day.rows.index(trial.rows[index])]
    return trial.with_row(index, day.measured(trial.rows[index].sample, vial, _with_volume(day, share)))


KINDS: tuple[Callable[[Day], Trial | None], ...] = (
    wrong_product, drift, ageing, leak, short_injection, double_injection, cut_run, stranger, mixed_up_vials,
    standard_misweighed, internal_standard_misweighed, standard_badly_injected,
)  # fmt: skip


def draw(day: Day) -> tuple[str, Trial]:
    """Every kind that can happen with the day's method is equally likely."""
    while True:
        kind = _pick(day, KINDS)
        try:
            if trial := kind(day):
                return kind.__name__.replace("_", " "), trial
        except SimulationError:  # a compound that this column does not know, or that no longer elutes within the run
            continue

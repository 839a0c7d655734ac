"""Sharing a sequence out among a method's channels, and making one result of what each of them gives."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

from methods.base import MethodError
from methods.calculation.preflight import calibration_basis
from methods.definition.model import Method
from methods.guards.judging import ALL_PASSED
from methods.results import Calibration, Check, Evaluation, SampleResult
from methods.samples import Measurement, Sample


def sample_on(channel: Method, sample: Sample) -> Sample:
    """Without the amounts of what is measured on other channels."""
    amounts = {name: amount for name, amount in sample.amounts.items() if channel.find_component(name)}
    return sample if amounts == sample.amounts else sample.model_copy(update={"amounts": amounts})


def measurements_on(method: Method, number: int, measurements: Sequence[Measurement]) -> tuple[Measurement, ...]:
    """Those of the channel with this place in the method."""
    if len(method.channels) < 2:
        return tuple(measurements)
    if any(len(each.other_channels) != len(method.channels) - 1 for each in measurements):
        raise MethodError(f"{method.id} has {len(method.channels)} channels: give each measurement its other_channels")
    return tuple((replace(each, other_channels=()), *each.other_channels)[number] for each in measurements)


def calibration_on(channel: Method, calibration: Calibration | None) -> Calibration | None:
    """One that was made for other channels stays as it is, and is then refused for its basis."""
    own = calibration.channels.get(channel.channels[0].name) if calibration and channel.channels else None
    if calibration is None or own is None:
        return calibration
    curves = tuple(curve for curve in calibration.curves if channel.find_component(curve.component))
    return own.model_copy(update={"curves": curves})


def combined(method: Method, evaluations: Sequence[Evaluation]) -> Evaluation:
    """`evaluations` are of one sequence, in the order of the method's channels."""
    if len(evaluations) == 1:
        return evaluations[0]
    samples = zip(*(each.samples for each in evaluations), strict=True)
    calibrations = zip(*(each.calibrations for each in evaluations), strict=True)
    return Evaluation(
        samples=tuple(_one_result(method, list(filter(None, parts))) if parts[0] else None for parts in samples),
        calibrations=tuple(_one_calibration(method, parts) for parts in calibrations),
    )


def _one_result(method: Method, parts: Sequence[SampleResult]) -> SampleResult:
    """A sample is reportable only if it is so on every channel."""
    has_error = any(part.errors for part in parts)
    return parts[0].model_copy(
        update={
            # A channel with an error has no amounts, and half a composition could be taken for the whole.
            "results": tuple(chain(*(p.results for p in parts)))
            if all(p.results or not p.errors for p in parts)
            else (),
            "checks": _worst_checks(method, [part.checks for part in parts]),
            "peak_names": tuple(chain(*(part.peak_names for part in parts))),
            "errors": _labelled(method, [part.errors for part in parts]),
            "notes": _labelled(method, [part.notes for part in parts]),
            "reportable": all(part.reportable for part in parts),
            "provisional": any(part.provisional for part in parts) and not has_error,
            "depends_on": tuple(sorted({index for part in parts for index in part.depends_on})),
        }
    )


def _one_calibration(method: Method, parts: Sequence[Calibration]) -> Calibration:
    return parts[0].model_copy(
        update={
            "basis": calibration_basis(method),
            "curves": tuple(chain(*(part.curves for part in parts))),
            "checks": _worst_checks(method, [part.checks for part in parts]),
            "retention_times_s": {name: times for part in parts for name, times in part.retention_times_s.items()},
            "problems": {name: cause for part in parts for name, cause in part.problems.items()},
            "notes": _labelled(method, [part.notes for part in parts]),
            "channels": {
                channel.name: part.model_copy(update={"curves": ()})
                for channel, part in zip(method.channels, parts, strict=True)
            },
        }
    )


def _labelled(method: Method, texts: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Each text once; with its channel's name, unless every channel says it."""
    return tuple(
        dict.fromkeys(
            text if all(text in others for others in texts) else f"{text} [{channel.name}]"
            for channel, own in zip(method.channels, texts, strict=True)
            for text in own
        )
    )


def _worst_checks(method: Method, by_channel: Iterable[Sequence[Check]]) -> tuple[Check, ...]:
    """One check of each name: the worst, with the readings of all and what each channel that did not pass said."""
    by_name: dict[str, list[tuple[str, Check]]] = {}
    for channel, checks in zip(method.channels, by_channel, strict=True):
        for check in checks:
            by_name.setdefault(check.name, []).append((channel.name, check))
    if any(check.guard and not check.passed for found in by_name.values() for _, check in found):
        by_name.pop(ALL_PASSED, None)
    merged = []
    for found in by_name.values():
        worst = min((check for _, check in found), key=lambda c: (not c.blocks, (False, None, True).index(c.passed)))
        details = [f"{name}: {check.detail}" for name, check in found if not check.passed and check.detail]
        readings = tuple(chain(*(check.readings for _, check in found)))
        merged.append(worst.model_copy(update={"detail": "; ".join(details) or worst.detail, "readings": readings}))
    return tuple(merged)

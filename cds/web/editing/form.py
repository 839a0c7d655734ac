"""A method as the editor's fields show it."""

from typing import Any

from methods import Method
from methods.definition.channels import channel_methods
from methods.definition.schema import Component


def form_of(method: Method) -> dict[str, Any]:
    """Settings that a channel may have of its own are by its name, and the method's are under the empty name."""
    by_channel = {"": method} | {own.channels[0].name: own for own in channel_methods(method) if own.channels}
    listed = [_component(method, entry, entry.role) for entry in method.components]
    listed += [_component(method, entry, "excluded") for entry in method.excluded_peaks]
    channels = [channel.name for channel in method.channels]
    order = {name: place for place, name in enumerate(channels)}
    return {
        "title": method.title,
        "unit": method.unit,
        "level_unit": method.calibration.level_unit or method.unit,
        "channels": channels,
        "components": sorted(listed, key=lambda entry: (order.get(entry["channel"], 0), entry["times_min"][:1])),
        "identification": {name: own.identification.model_dump() for name, own in by_channel.items()},
        "integration": {name: own.integration.model_dump(mode="json") for name, own in by_channel.items()},
        "calibration": method.calibration.model_dump(mode="json"),
        "levels": {
            level: {method.component(name).name: amount for name, amount in amounts.items()}
            for level, amounts in method.levels.items()
        },
        "oven": method.conditions and method.conditions.oven.model_dump(),
    }


def _component(method: Method, entry: Component, role: str) -> dict[str, Any]:
    standard = method.internal_standard_of(entry)
    return {
        "name": entry.name,
        "role": role,
        "channel": entry.channel,
        "reference": entry.reference,
        "times_min": [round(time_s / 60, 3) for time_s in entry.retention_times_s],
        "times_s": entry.retention_times_s,
        "amount": entry.amount,
        "response_factor": entry.response_factor,
        "internal_standard": standard and standard.name,
    }

"""What a method asks of a rig, as far as is known without talking to it."""

from cds.errors import InputError
from drivers import Rig
from drivers.roles import WholeGc
from methods import Conditions, Method, MethodError
from methods.definition.channels import match_channel


def conditions_for(method: Method, rig: Rig) -> Conditions | None:
    """None for a GC that runs a method which it stores."""
    try:
        return None if isinstance(rig.autosampler, WholeGc) else method.run_conditions
    except MethodError as error:
        raise InputError(str(error)) from None


def channel_problems(method: Method, rig: Rig) -> list[str]:
    names = [detector.channel for detector in rig.detectors]
    return [
        f"{method.id} needs the channel {channel.name}, but the rig {rig.name} has {', '.join(names)}"
        for channel in method.channels
        if match_channel(channel.name, names) is None
    ]


def require_fit(method: Method, rig: Rig) -> None:
    conditions_for(method, rig)
    if problems := channel_problems(method, rig):
        raise InputError("\n".join(problems))

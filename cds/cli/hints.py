"""The services' messages are shown in pages too, so they name no option. The command line adds its own."""

_OPTIONS = {
    "or use a stored calibration": " with --calibration latest",
    "name the one to quantify": " with --channel",
    "Say on which channel it is": " (--name NAME=MINUTES@CHANNEL)",
    "Name two peaks that are far apart": " (--name COMPONENT=MINUTES)",
}


def with_option_hints(message: str) -> str:
    for remedy, option in _OPTIONS.items():
        message = message.replace(remedy, remedy + option)
    return message

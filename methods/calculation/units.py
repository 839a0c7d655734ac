"""Signal units, so that a calibration made in one is never applied blindly to another."""

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPELT_OUT = {
    "milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f",
    "volts": "v", "volt": "v", "amperes": "a", "ampere": "a", "amps": "a", "amp": "a",
}  # fmt: skip


def _symbol(unit: str) -> str:
    symbol = "".join(unit.lower().split())
    for word, letter in _SPELT_OUT.items():
        symbol = symbol.replace(word, letter)
    return symbol


def signal_factor(from_unit: str, to_unit: str) -> float | None:
    """What turns an area in one unit into the other; None where they cannot be compared."""
    source, target = _symbol(from_unit), _symbol(to_unit)
    if source == target:
        return 1.0
    if source[-1:] == target[-1:] in ("v", "a") and source[:-1] in _PREFIXES and target[:-1] in _PREFIXES:
        return _PREFIXES[source[:-1]] / _PREFIXES[target[:-1]]
    return None

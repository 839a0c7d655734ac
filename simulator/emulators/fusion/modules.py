"""The chromatograms of an emulated micro GC.

The column model does not cover permanent gases on porous-layer columns. So each component gives a Gaussian peak at
the method's own retention time, with an area in proportion to its amount. This tests a driver, not a separation.
"""

import math
import zlib
from collections.abc import Mapping

import numpy as np

from methods.definition.channels import match_channel
from methods.definition.model import Method
from simulator.errors import SimulationError

RATE_HZ = 50
_MODULES = ("moduleA", "moduleB", "moduleC", "moduleD")
_NOISE_COUNTS = 0.4  # of the order seen in real units' files
_AREA_PER_AMOUNT = 20_000  # counts x s, before each component's own factor
_INJECTION_SPREAD = 0.001
_SIGMA_S, _SIGMA_SHARE = 0.15, 0.005  # a peak's width grows with its retention time
_TAIL_S = 15  # recorded after the last peak


class GasModules:
    def __init__(self, method: Method, streams: Mapping[int, Mapping[str, float]], seed: int) -> None:
        """`streams` holds the amounts at each position of the selector, by component."""
        self._streams, self._seed = streams, seed
        modules = {channel.name: _module_of(channel.name) for channel in method.channels}
        self._peaks: dict[str, dict[str, float]] = {module: {} for module in modules.values() or _MODULES[:1]}
        for component in method.components:
            if not component.retention_times_s:
                raise SimulationError(f"{method.id}: the emulated Fusion needs a retention time for {component.name}")
            module = modules.get(component.channel, next(iter(self._peaks)))
            self._peaks[module][component.name] = component.retention_times_s[0]
        self.lengths_s = {
            module: math.ceil(max(peaks.values(), default=0) + _TAIL_S) for module, peaks in self._peaks.items()
        }

    def record(self, position: int, injection: int) -> dict[str, list[int]]:
        """Each module's signal, in counts from zero."""
        random, signals = np.random.default_rng((self._seed, injection)), {}
        for module, peaks in self._peaks.items():
            time_s = np.arange(self.lengths_s[module] * RATE_HZ) / RATE_HZ
            signal, volume = random.normal(0, _NOISE_COUNTS, len(time_s)), random.normal(1, _INJECTION_SPREAD)
            for name, apex_s in peaks.items():
                factor = 0.5 + zlib.crc32(name.encode()) / 2**32  # so that only a calibration gives the right amount
                area = _AREA_PER_AMOUNT * factor * volume * self._streams.get(position, {}).get(name, 0)
                sigma_s = _SIGMA_S + _SIGMA_SHARE * apex_s
                signal += area / (sigma_s * math.sqrt(2 * math.pi)) * np.exp(-0.5 * ((time_s - apex_s) / sigma_s) ** 2)
            signals[module] = np.rint(signal - signal[0]).astype(int).tolist()
        return signals


def _module_of(channel: str) -> str:
    if (place := match_channel(channel, [f"{module}:tcd" for module in _MODULES])) is None:
        raise SimulationError(f"the channel {channel} is none of a Fusion's, which are moduleA:tcd to moduleD:tcd")
    return _MODULES[place]

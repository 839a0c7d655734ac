"""How fast chromatograms are generated, predicted and streamed."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.figure import Figure
from drivers.timing.clock import InstantClock
from methods import Conditions, load_builtin
from methods.definition.conditions import Carrier
from methods.definition.flow import inlet_pressure_kpa
from simulator import Vial, predict, simulate
from simulator.development.optimizing import shortest_conditions
from simulator.development.program_space import ProgramLimits
from simulator.development.separation import analytes_of
from simulator.instrument.machine import SimulatedGC

METHOD = load_builtin("astm-d5441-150m")  # 45 minutes and 33 compounds, at 20 Hz
NAMES = [component.name for component in METHOD.components]


def _vial(seed: int) -> Vial:
    """Other amounts each time, so that no peak's shape is left over from the run before."""
    amounts = np.random.default_rng(seed).uniform(0.5, 15, len(NAMES)).tolist()
    return Vial(dict(zip(NAMES, amounts, strict=True)) | {"methyl tert-butyl ether": 600 + seed})


def _median_ms(work: Callable[[int], object], repeats: int) -> float:
    times = []
    for seed in range(repeats):
        start = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def _stream(conditions: Conditions, seconds: int) -> None:
    """As emulated devices ask: a new pressure each second, and the signal point by point."""
    clock = InstantClock()
    gc = SimulatedGC(conditions, {"1": _vial(0)}, clock=clock)
    gc.load("1")
    gc.start_program(gc.inject())
    for _ in range(seconds):
        gc.set_pressure(inlet_pressure_kpa(conditions, gc.oven_c()))
        for _ in range(20):
            clock.sleep(0.05)
            gc.signal(clock.now_s())


def run(quick: bool) -> Iterator[Figure]:
    repeats, usual = 3 if quick else 30, METHOD.run_conditions
    by_flow = usual.model_copy(update={"carrier": Carrier(gas="He", flow_ml_min=2)})
    dense = usual.model_copy(update={"detector": usual.detector.model_copy(update={"rate_hz": 200})})

    def generating(conditions: Conditions) -> float:
        return _median_ms(lambda seed: simulate(conditions, _vial(seed), seed=seed), repeats)

    yield Figure("simulate 45 min, 33 compounds, 20 Hz", generating(usual), "ms", at_most=50)
    yield Figure("the same at constant flow", generating(by_flow), "ms", at_most=50)
    yield Figure("the same at 200 Hz", generating(dense), "ms")
    tracemalloc.start()
    simulate(dense, _vial(0))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Figure("peak memory at 200 Hz", peak_bytes / 1e6, "MB")
    yield Figure("predict 33 compounds", _median_ms(lambda _: predict(usual, NAMES), repeats), "ms")
    seconds = 100 if quick else 2700
    streaming_ms = _median_ms(lambda _: _stream(by_flow, seconds), 1)
    yield Figure("one point on demand, with the pressure steered", 1000 * streaming_ms / (20 * seconds), "us")
    if not quick:
        limits, analytes = ProgramLimits(60, 180, 40), analytes_of(METHOD)
        search_ms = _median_ms(lambda _: shortest_conditions(usual, analytes, 1.5, limits, keep_unresolved=True), 1)
        yield Figure("optimize 33 compounds", search_ms / 1000, "s")

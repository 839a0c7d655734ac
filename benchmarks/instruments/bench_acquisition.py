"""Acquisition over emulated serial lines in real time: what a SIGKILL costs, and eight rigs on one PC."""

import multiprocessing
import os
import random
import struct
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from multiprocessing.queues import Queue
from multiprocessing.synchronize import Event
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil  # type: ignore[import-untyped]
import tomlkit

from benchmarks.figure import Figure
from cds.acquisition import Station, run_simulated
from cds.acquisition.run.tray import fill_tray
from cds.formats.method_files import LoadedMethod, load_method, method_from_text
from cds.formats.sequences.sheet import rows_from_cells, write_sequence
from cds.store import Store
from cds.store.access import local_actor
from cds.store.data.injections import list_injections, load_trace
from cds.store.data.sequences import create_sequence, get_sequence, list_samples, list_sequences
from cds.store.integrity.verify import verify
from methods import template_rows
from simulator.emulators import Emulation, serve
from simulator.emulators.dataq import EmulatedDataq
from simulator.emulators.rack import Rack

RATE_HZ = 100
_STAMPS = 61  # a prime, so that no number of lost packets short of 61 goes unseen
_SCAN = struct.Struct("<hh")  # the analog input, then the digital ones
_DEADLINE_S = 240


def short_method(run_s: float, rate_hz: float = RATE_HZ, more: str = "") -> LoadedMethod:
    """Two peaks within three seconds, on a rig that hardly has to warm up."""
    text = f"""
        format = 1
        id = "two-alcohols"
        title = "Two alcohols in a few seconds"
        unit = "mg/L"
        components = [{{ name = "ethanol" }}, {{ name = "n-butanol" }}]
        retention_times_min = {{ ethanol = 0.0245, n-butanol = 0.035 }}
        calibration = {{ scheme = "external_standard", extrapolate = true }}
        identification = {{ window_pct = 15 }}
        {more}
        [conditions]
        column = {{ phase = "PDMS", length_m = 2, bore_mm = 0.25, film_um = 0.1 }}
        carrier = {{ gas = "He", pressure_kpa = 30 }}
        oven = {{ initial_c = 26, initial_hold_min = {run_s / 60}, equilibration_min = 0 }}
        inlet = {{ temperature_c = 26, volume_ul = 0.5, split_ratio = 20 }}
        detector = {{ kind = "fid", temperature_c = 26, rate_hz = {rate_hz}, hydrogen_ml_min = 30, air_ml_min = 300 }}
    """
    return method_from_text(text, "the short method")


def short_cells(samples: int) -> list[dict[str, str]]:
    """A standard, then samples with 110, 120, ... mg/L of ethanol."""
    standard = {"name": "standard", "type": "standard", "vial": "1", "amount:ethanol": "500", "amount:n-butanol": "500"}
    truths = [{"true:ethanol": str(100 + 10 * n), "true:n-butanol": "300"} for n in range(1, samples + 1)]
    return [standard, *({"name": f"s{n}", "vial": str(n + 1), **truth} for n, truth in enumerate(truths, 1))]


def run(quick: bool) -> Iterator[Figure]:
    yield from _instant(quick)
    if not quick:  # the rest takes real time
        yield from _many_rigs(rigs=8, run_s=15, samples=4)
        yield from _kills(50, workers=10)


@contextmanager
def scratch_store() -> Iterator[tuple[Store, Path]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, CDS_HOME=folder, CDS_DATABASE_URL=""),
        Store() as store,
    ):
        yield store, Path(folder)


def _instant(quick: bool) -> Iterator[Figure]:
    loaded = load_method("astm-d5441-100m")
    cells = template_rows(loaded.method)
    with scratch_store() as (store, _):
        for count in (6,) if quick else (6, 60):
            rows = rows_from_cells(cells + cells[-1:] * (count - len(cells)), loaded.method, "template")
            began = time.process_time()
            run_simulated(store, local_actor(), loaded, rows, name="instant")
            each_ms = 1000 * (time.process_time() - began) / count
            yield Figure(f"CPU for each of {count} D5441 runs on the instant simulator", each_ms, "ms")


# Killed at random moments


@dataclass
class KillRecord:
    lost_s: list[float] = field(default_factory=list)  # for each kill that fell into a run
    kills: int = 0
    faults: list[str] = field(default_factory=list)


def kill_and_resume(folder: Path, kills: int, seed: int, *, run_s: float = 4, in_runs: float = 0.6) -> KillRecord:
    """Kill `cds run` so often, resuming it each time, and then let it finish. The clock is the real one.

    The share `in_runs` of the kills is aimed at a run; the rest at its storing, and at the program's start.
    """
    loaded, cells, chance = short_method(run_s, rate_hz=20), short_cells(2), random.Random(seed)
    (folder / "method.toml").write_text(loaded.text, encoding="utf-8")
    write_sequence(folder / "night.csv", cells)
    vials = fill_tray(loaded.method, rows_from_cells(cells, loaded.method, "night"))
    command = [sys.executable, "-m", "cds", "run", "night.csv", "-m", "method.toml", "--instrument", "rig.toml"]
    environment = os.environ | {"CDS_HOME": str(folder), "CDS_DATABASE_URL": ""}
    record, killed_at = KillRecord(), []
    with serve(loaded.method.run_conditions, vials, free_running=True, sampler="vici") as emulation:
        # The hydrogen is opened by hand, since lighting the flame would take each process many real seconds.
        document = tomllib.loads(emulation.rig_text.replace("flush_s = 5", "flush_s = 0.2"))
        del document["detector"][0]["hydrogen"], document["detector"][0]["flame_min"]
        with emulation.lock:
            emulation.rack.machine.set_supply("hydrogen", 30)
        rig_text = tomlkit.dumps(document)
        (folder / "rig.toml").write_text(rig_text, encoding="utf-8")
        injected_at: list[float] = []  # by the emulator's own account
        emulation.rack.machine.on_injection.append(lambda: injected_at.append(time.time()))
        for left in range(kills, -1, -1):
            with subprocess.Popen(
                [*command, "--resume"], cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            ) as process:
                if left:
                    aim, after_s = chance.random(), (0.0, 4.0)
                    if aim < (1 + in_runs) / 2:
                        _await_injection(injected_at, process)
                        after_s = (0, run_s) if aim < in_runs else (run_s, run_s + 0.6)
                    time.sleep(chance.uniform(*after_s))
                    record.kills += process.poll() is None
                    killed_at.append(time.time())
                    process.kill()
                said = process.communicate(timeout=_DEADLINE_S)[1].decode()
            if (process.returncode and not left) or "Traceback" in said or "Error" in said:
                record.faults.append(said)
            with Store(f"sqlite:///{folder / 'cds.sqlite'}") as store:
                record.faults += verify(store).problems
    with Store(f"sqlite:///{folder / 'cds.sqlite'}") as store:
        _audit(store, record, injected_at, killed_at, run_s)
    return record


def _audit(store: Store, record: KillRecord, injected_at: list[float], killed_at: list[float], run_s: float) -> None:
    """Every injection that the emulator saw is held against what the store has of it."""
    [sequence] = list_sequences(store)
    stored = list_injections(store, sequence_id=sequence.id)
    complete = sorted(injection.sample_id for injection in stored if injection.state == "complete")
    if sequence.state != "done" or complete != [sample.id for sample in list_samples(store, sequence.id)]:
        record.faults.append(f"the sequence is {sequence.state}, with complete injections of the rows {complete}")
    for moment in injected_at:
        same = [i for i in stored if i.injected_at and abs(i.injected_at.timestamp() - moment) < 1]
        if same and same[0].state == "complete":
            continue
        kept_s = float(load_trace(store, same[0].traces[0].id).time_s[-1]) if same else 0
        ran_s = min(next((kill for kill in killed_at if kill > moment - 0.5), np.inf) - moment, run_s)
        record.lost_s.append(max(ran_s - kept_s, 0))


def _await_injection(injected_at: list[float], process: "subprocess.Popen[bytes]") -> None:
    before, deadline = len(injected_at), time.monotonic() + _DEADLINE_S
    while len(injected_at) == before and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.01)


def _kills(kills: int, workers: int) -> Iterator[Figure]:
    records: list[KillRecord] = []
    seeds = iter(range(10 * kills))

    def work(_: int) -> None:
        left = kills // workers
        while left > 0:  # a kill that finds the process finished does not count
            with tempfile.TemporaryDirectory() as folder:
                records.append(record := kill_and_resume(Path(folder), min(left, 5), next(seeds)))
            left -= record.kills

    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(work, range(workers)))
    lost_s = [lost for record in records for lost in record.lost_s]
    faults = [fault for record in records for fault in record.faults]
    print(*faults, sep="\n", end="", file=sys.stderr)
    yield Figure("SIGKILLs at random moments", sum(record.kills for record in records), at_least=kills)
    yield Figure("  of which during a run", len(lost_s), at_least=kills // 4)
    yield Figure("  most signal lost", max(lost_s), "s", at_most=1)
    yield Figure("  median signal lost", float(np.median(lost_s)), "s")
    yield Figure("  failed verifications, repeated or missing injections, errors", len(faults), at_most=0)


# Many rigs at once


def _stamp_points(emulation: Emulation[Rack]) -> None:
    """Each point that the digitiser sends gets its own number in its last few counts, so that a lost one shows."""
    digitiser = emulation.rack.devices["digitiser"]
    assert isinstance(digitiser, EmulatedDataq)
    send, numbers = digitiser.send, iter(range(sys.maxsize))

    def send_stamped(data: bytes) -> None:
        if digitiser.began_s is not None:
            data = b"".join(
                _SCAN.pack((count // _STAMPS + 1) * _STAMPS + next(numbers) % _STAMPS, digital)
                for count, digital in _SCAN.iter_unpack(data)
            )
        send(data)

    digitiser.send = send_stamped


def _emulate(rigs: int, run_s: float, samples: int, rig_texts: "Queue[str]", finished: Event) -> None:
    """In a process of its own, as real devices share nothing with the host."""
    method = short_method(run_s).method
    vials = fill_tray(method, rows_from_cells(short_cells(samples), method, "rows"))
    with ExitStack() as stack:
        for seed in range(rigs):
            rack = serve(
                method.run_conditions, vials, seed=seed, free_running=True, meter="dataq-di-2008", sampler="vici"
            )
            emulation = stack.enter_context(rack)
            with emulation.lock:
                _stamp_points(emulation)
            text = emulation.rig_text.replace('"emulator"', f'"gc{seed}"')
            rig_texts.put(text.replace("flush_s = 5", "flush_s = 0.2"))
        finished.wait(_DEADLINE_S)


def _many_rigs(rigs: int, run_s: float, samples: int) -> Iterator[Figure]:
    loaded, actor, spawn = short_method(run_s), local_actor(), multiprocessing.get_context("spawn")
    rows = rows_from_cells(short_cells(samples), loaded.method, "rows")
    rig_texts, finished, me = spawn.Queue(), spawn.Event(), psutil.Process()
    emulator = spawn.Process(target=_emulate, args=(rigs, run_s, samples, rig_texts, finished))
    emulator.start()
    with scratch_store() as (store, folder), ExitStack() as stack:
        stack.callback(emulator.join)
        stack.callback(finished.set)
        files = [folder / f"gc{number}.toml" for number in range(rigs)]
        for path in files:
            path.write_text(rig_texts.get(timeout=_DEADLINE_S), encoding="utf-8")
        ids = [create_sequence(store, actor, "night", rows, method_text=loaded.text).id for _ in files]
        memory: list[tuple[int, float]] = []  # the injections that every rig has done, and MB
        began, began_cpu = time.perf_counter(), time.process_time()
        with Station(store, files) as station:
            for sequence_id, path in zip(ids, files, strict=True):
                station.start(actor, sequence_id, path.stem)
            while any(get_sequence(store, each).state in ("queued", "running") for each in ids):
                memory.append((min(s.injections_done for s in station.instruments()), me.memory_info().rss / 1e6))
                time.sleep(0.5)
        load = (time.process_time() - began_cpu) / (time.perf_counter() - began)
        complete = dropped = points = 0
        for sequence_id, path in zip(ids, files, strict=True):
            print(get_sequence(store, sequence_id).error, end="", file=sys.stderr)
            [detector] = tomllib.loads(path.read_text(encoding="utf-8"))["detector"]
            for injection in list_injections(store, sequence_id=sequence_id):
                trace = load_trace(store, injection.traces[0].id)
                stamps = np.rint(trace.signal / detector["scale"] / detector["range_v"] * 32768).astype(int)
                dropped += int(((np.diff(stamps) - 1) % _STAMPS).sum())
                dropped += max(round(run_s * RATE_HZ) - len(stamps), 0)
                points += len(stamps)
                complete += injection.state == "complete"
    yield Figure(f"{rigs} rigs at {RATE_HZ} Hz in real time: complete runs", complete, at_least=rigs * len(rows))
    yield Figure("  points stored", points)
    yield Figure("  points dropped", dropped, at_most=0)
    yield Figure("  CPU of the station", 100 * load, "% of a core")
    second, last = (np.median([mb for done, mb in memory if done == count]) for count in (1, samples))
    yield Figure("  memory during the last runs", float(last), "MB")
    yield Figure("  its growth since the second runs", float(last - second), "MB", at_most=5)

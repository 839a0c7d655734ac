"""A short method on the in-process simulator, with hooks to act at chosen moments of a sequence."""

import time
from dataclasses import replace

from benchmarks.instruments.bench_acquisition import short_cells, short_method
from cds.acquisition.run.launch import Job, run_job, simulated_bench
from cds.acquisition.sync.store_link import StoreLink
from cds.formats.sequences.sheet import rows_from_cells
from cds.store.access import Actor
from cds.store.data.injections import list_injections, load_trace
from cds.store.data.results import current_results
from cds.store.data.sequences import list_samples, list_sequences
from simulator import machine_of

ANALYST = Actor("analyst", "analyst")
RUN_S = 6


def limit_check(on_failure):
    """Ethanol must be found, at no more than 200 mg/L."""
    rule = 'kind = "limit", name = "ethanol in range", components = ["ethanol"], value = "result", min = 50, max = 200'
    return f'checks = [{{ {rule}, on_failure = "{on_failure}" }}]'


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)
    return found


class Lab:
    """Each `run` has a new rig, as a new process would."""

    def __init__(self, store, samples=2, more="", run_s=RUN_S, rate_hz=50):
        self.store = store
        self.loaded = short_method(run_s, rate_hz, more)
        self.cells = short_cells(samples)
        self.messages, self.statuses, self.loads = [], [], []
        self.new_rig()

    @property
    def rows(self):
        return rows_from_cells(self.cells, self.loaded.method, "night.csv")

    def new_rig(self, faults=(), **changes):
        rig, self.tray = simulated_bench(self.loaded.method, faults=faults)
        self.rig, self.gc = replace(rig, poll_s=0.5, **changes), machine_of(rig)
        self.after(rig.autosampler, "load", lambda vial, _: self.loads.append(vial))
        return self.rig

    def after(self, device, step, action):
        original = getattr(device, step)

        def both(*arguments):
            result = original(*arguments)
            action(*arguments)
            return result

        setattr(device, step, both)

    def during(self, injection, action, at_s=3):
        """Call `action` once, in the runner's thread, so long into this rig's injection of that number."""
        starts, pending = [], [action]

        def look():
            if pending and len(starts) == injection and self.rig.clock.now_s() - starts[-1] >= at_s:
                pending.pop()()

        self.after(self.rig.autosampler, "start", starts.append)
        self.after(self.rig.inlet, "readings", look)

    def run(self, *, resume=False, link=None):
        job = Job(self.loaded, self.rows, "night", resume=resume)
        link = link or StoreLink(self.store)
        return run_job(link, ANALYST, job, self.rig, self.tray, self.statuses.append, self.messages.append)

    def resume(self, **options):
        self.new_rig()
        return self.run(resume=True, **options)

    @property
    def sequence(self):
        [sequence] = wait_for(lambda: list_sequences(self.store))
        return sequence

    @property
    def samples(self):
        return {sample.row.sample.name: sample for sample in list_samples(self.store, self.sequence.id)}

    @property
    def injections(self):
        return list_injections(self.store, sequence_id=self.sequence.id)

    @property
    def history(self):
        names = {sample.id: name for name, sample in self.samples.items()}
        return [(names[injection.sample_id], injection.state) for injection in self.injections]

    @property
    def results(self):
        return {result.name: result for result in current_results(self.store, self.sequence.id)}

    def ethanol(self, name):
        return next(amount.amount for amount in self.results[name].results if amount.component == "ethanol")

    def trace(self, injection=-1, channel=0):
        return load_trace(self.store, self.injections[injection].traces[channel].id)

    @property
    def is_safe(self):
        self.rig.clock.sleep(3600)
        cold = max(self.gc.oven_c(), self.gc.zone_c("inlet"), self.gc.zone_c("detector")) < 25.5
        return cold and self.gc.supply_ml_min("hydrogen") == 0


def complete(*names):
    return [(name, "complete") for name in names]


def raising(error):
    def step(*_, **__):
        raise error

    return step

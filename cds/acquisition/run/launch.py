"""Running rows as a sequence from this thread, to its end."""

import math
import signal
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import simulator
from cds.acquisition.run.ownership import owning
from cds.acquisition.run.resuming import reopen
from cds.acquisition.run.session import OnMessage, OnProgress, Session, SessionOutcome
from cds.acquisition.run.spool_setup import fingerprint_of, open_new
from cds.acquisition.run.tray import SamplerTray, SimulatedTray, Tray
from cds.acquisition.spool.journal import SequencePlan
from cds.acquisition.sync.recovery import recover
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError, StoreUnavailableError
from cds.formats.method_files import LoadedMethod
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from drivers import Rig, WallClock
from drivers.timing.clock import InstantClock
from methods import Method

SIMULATOR = "simulator"
STORE_TIMEOUT_S = 60  # at the end of a sequence


@dataclass(frozen=True)
class Job:
    loaded: LoadedMethod
    rows: Sequence[Row]
    name: str
    calibration_id: int | None = None
    resume: bool = False


def simulated_bench(
    method: Method,
    *,
    seed: int = 0,
    faults: Iterable[str] = (),
    speed: float = math.inf,
    imperfections: simulator.Imperfections | None = None,
) -> tuple[Rig, SimulatedTray]:
    tray = SimulatedTray(method)
    clock = InstantClock() if math.isinf(speed) else WallClock(speed)
    rig = simulator.simulated_rig(
        method.run_conditions,
        tray.vials,
        seed=seed,
        clock=clock,
        faults=faults,
        name=SIMULATOR,
        library=tray.library,
        imperfections=imperfections,
    )
    return rig, tray


def run_job(
    link: StoreLink,
    actor: Actor,
    job: Job,
    rig: Rig,
    tray: Tray,
    on_progress: OnProgress | None = None,
    on_message: OnMessage | None = None,
) -> SessionOutcome:
    """Raises only where nothing was started, and for a bug. A fault on the way is in the outcome, and in the store."""
    tell = on_message or (lambda _: None)
    with owning(rig):
        for message in recover(link):
            tell(message)
        resumed = None
        if job.resume:
            actor.require("control")
            fingerprint = fingerprint_of(job.loaded, job.rows, job.name)
            resumed = reopen(link, actor, rig, tray, name=job.name, fingerprint=fingerprint)
            tell(_resumption(job.name, resumed[0].plan if resumed else None))
        spool, state = resumed or (
            open_new(link, actor, job.loaded, job.rows, rig, tray, name=job.name, calibration_id=job.calibration_id),
            "draft",
        )
        session = Session(link, spool, rig, tray, left_as=state)
        return session.run(on_progress, on_message, timeout_s=STORE_TIMEOUT_S)


def run_on_rig(
    store: Store,
    actor: Actor,
    loaded: LoadedMethod,
    rows: Sequence[Row],
    rig: Rig,
    *,
    name: str,
    calibration_id: int | None = None,
    resume: bool = False,
    on_progress: OnProgress | None = None,
    on_message: OnMessage | None = None,
) -> int:
    """Acquire, store and process the rows, and give the sequence's id, also if it was halted or aborted.

    After a fault the rig is made safe, the error is stored with the sequence, and `CdsError` is raised.
    """
    job, tray = Job(loaded, rows, name, calibration_id, resume), SamplerTray(rig.autosampler)
    return _sequence_id(run_job(StoreLink(store), actor, job, rig, tray, on_progress, on_message))


def run_simulated(
    store: Store,
    actor: Actor,
    loaded: LoadedMethod,
    rows: Sequence[Row],
    *,
    name: str,
    seed: int = 0,
    faults: Iterable[str] = (),
    imperfections: simulator.Imperfections | None = None,
    calibration_id: int | None = None,
    on_progress: OnProgress | None = None,
    on_message: OnMessage | None = None,
) -> int:
    """`run_on_rig` on the simulator, in no time, with each vial made up from its row."""
    job = Job(loaded, rows, name, calibration_id)
    bench = simulated_bench(loaded.method, seed=seed, faults=faults, imperfections=imperfections)
    return _sequence_id(run_job(StoreLink(store), actor, job, *bench, on_progress, on_message))


def undelivered_message(outcome: SessionOutcome) -> str:
    return (
        f"the store is unavailable, so the runs wait in {outcome.waiting_in}. Nothing is lost: "
        "`cds run --resume`, `cds serve` or the next `cds run` stores them once it is back"
    )


def _resumption(name: str, plan: SequencePlan | None) -> str:
    if plan is None:
        return f"{name} has not been run before: starting at its first row."
    if plan.next_row() is None:
        return f"{name} has no injection left to make: these are its earlier results."
    done, left = sum(len(row.complete) for row in plan.rows.values()), sum(row.to_inject for row in plan.rows.values())
    return f"Resuming {name}: {done} of {done + left} injections are finished."


def _sequence_id(outcome: SessionOutcome) -> int:
    if outcome.signal is not None:
        signal.raise_signal(outcome.signal)  # now that the rig is safe, it does what the program meant it to do
    if outcome.state == "failed":
        raise CdsError(outcome.error)
    if outcome.waiting_in or outcome.sequence_id is None:
        raise StoreUnavailableError(undelivered_message(outcome))
    return outcome.sequence_id

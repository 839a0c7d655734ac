"""One sequence on one rig, row by row. It speaks to the spool, and never waits long for the store."""

import time
import uuid
from concurrent.futures import wait
from dataclasses import dataclass

from cds.acquisition.control import AbortedError, Control, StatusChannel
from cds.acquisition.run.injection_cycle import Cycle, close_rig
from cds.acquisition.run.rig_checks import conditions_for
from cds.acquisition.run.tray import Problems, Tray, row_problems
from cds.acquisition.spool import journal
from cds.acquisition.spool.folder import Spool, is_disk_full
from cds.acquisition.spool.run_file import RunWriter
from cds.acquisition.spool.run_flags import needed_rate_hz
from cds.acquisition.spool.verdicts import Failures, SpoolJudge
from cds.acquisition.sync.recovery import close_interrupted
from cds.acquisition.sync.store_sync import StoreSync
from cds.errors import CdsError
from cds.sequence import Row
from cds.store.data.method_versions import parsed
from cds.store.records import SequenceState
from drivers import DriverError, MissingVialError, Rig
from drivers.safety import BY_HAND, NOT_SAFE, SafetyReport
from integration.errors import PackageError
from methods.results import Check

STORE_TIMEOUT_S = 15  # for its verdicts, between two injections
_FAULTS = (CdsError, PackageError, AbortedError, OSError)  # anything else is a bug


@dataclass(frozen=True)
class SequenceOutcome:
    state: SequenceState
    error: str = ""
    bug: BaseException | None = None  # to be raised once everything is shut down


class Runner:
    def __init__(
        self,
        spool: Spool,
        rig: Rig,
        tray: Tray,
        store_sync: StoreSync,
        control: Control,
        channel: StatusChannel,
        *,
        judged: bool,
    ) -> None:
        """`judged` is false where a sequence may have stopped between a run and the verdict on it."""
        self._spool, self._plan, self._rig, self._tray = spool, spool.plan, rig, tray
        self._store_sync, self._control, self._channel = store_sync, control, channel
        self._method = parsed(spool.opened.method_text, spool.opened.options)
        self._conditions = conditions_for(self._method, rig)
        self._cycle = Cycle(rig, self._conditions, control, channel, self._show_time_left)
        self._judge = SpoolJudge(spool, self._method)
        self._judged = judged
        self._failed_before: set[tuple[str, str]] | None = None  # row uid and check name
        self._checked_rows: list[Row] | None = None
        self._problems: Problems = {}
        self._repeated: set[str] = set()
        self._told: set[str] = set()
        self._between_s = self._cycle.equilibration_s  # from one run's end to the next
        self._run_ended_s: float | None = None
        self._injections_left = 0

    def run(self) -> SequenceOutcome:
        """Whatever happens, the rig is at rest or safe and its ports are closed when this returns."""
        try:
            outcome = self._run_rows()
            self._channel.update(state="stopping")
            self._confirm_standby(self._cycle.standby())
            self._spool.free_reserve()
        except BaseException as error:
            outcome = self._shut_down_after_fault(error)
        finally:
            close_rig(self._rig)
        self._spool.end(journal.SequenceMarked(state=outcome.state, error=outcome.error))
        return outcome

    def _run_rows(self) -> SequenceOutcome:
        self._spool.keep_reserve()
        self._check_rows()
        needed_hz = needed_rate_hz(self._method) if self._conditions else None
        acts, connected = any(rule.on_failure != "continue" for rule in self._method.checks), False
        while True:
            halt = self._act_on(self._catch_up(verdicts=acts))
            if (row := self._plan.next_row()) is None:
                return SequenceOutcome("done")
            if halt:
                return SequenceOutcome("halted", halt)
            if not connected:
                connected = True
                self._cycle.check()
                self._count()
                if not self._rig.autosampler.picks_vial:
                    self._channel.message(f"The GC's first injection will be taken for {row.row.sample.name}.")
            if row := self._wait_for_turn():
                self._inject(row, needed_hz)

    def _wait_for_turn(self) -> journal.PlannedRow | None:
        """The row to inject, chosen as late as can be, with the rig ready for it."""
        while True:
            self._cycle.clear_column()
            self._channel.update(state="equilibrating", sample=None, injection=None, elapsed_s=None)
            self._cycle.equilibrate()
            self._catch_up(verdicts=False)
            if not self._control.paused:
                return self._plan.next_row()
            self._channel.update(state="paused")
            self._run_ended_s = None
            while self._control.paused:
                self._cycle.idle()

    def _inject(self, row: journal.PlannedRow, needed_hz: float | None) -> None:
        name, uid, number = row.row.sample.name, uuid.uuid4().hex, len(row.complete) + 1
        self._channel.update(state="injecting", sample=name, injection=number)
        self._log(journal.RowMarked(row_uid=row.uid, state="running"))
        vial = self._tray.fetch(self._rows(), list(self._plan.rows).index(row.uid))
        writer = RunWriter(self._spool.run_path(uid), durable=self._spool.durable)
        try:
            self._cycle.load(vial, name, key=f"{row.uid}:{len(row.complete) + row.set_aside}")
            self._log(journal.InjectionBegun(uid=uid, row_uid=row.uid))
            facts = {"instrument": self._rig.name, "method": self._method.id, "vial": vial}
            self._cycle.inject_and_record(writer, uid, name, needed_hz, facts)
            writer.finish()
        except MissingVialError as error:
            if self._plan.under_way:
                self._log(journal.InjectionEnded(uid=uid, row_uid=row.uid, fault=str(error)))
            self._fail(row, [f"{name}: {error}"])
            return
        finally:
            writer.close()
        self._log(journal.InjectionEnded(uid=uid, row_uid=row.uid, size=writer.size))
        self._run_ended_s = self._rig.clock.now_s()
        self._count()
        self._cycle.cool()
        self._channel.update(state="processing")

    def _catch_up(self, *, verdicts: bool) -> Failures:
        """Take in the rows as the store has them now. If it is unavailable or slow, go on with what is known here."""
        answer, deadline = self._store_sync.ask(verdicts=verdicts), time.monotonic() + STORE_TIMEOUT_S
        while not wait([answer], 0.1).done and time.monotonic() < deadline:
            self._cycle.keep_watch()
        snapshot = answer.result() if answer.done() else None
        self._control.check()
        if snapshot and snapshot.rows != tuple(self._plan.rows.values()):
            self._log(journal.RowsChanged(rows=snapshot.rows))
        self._check_rows()
        if snapshot and snapshot.failures is not None:
            return snapshot.failures
        try:
            return self._judge.failures() if verdicts else {}
        except Exception as error:  # a fault in the calculations must not cost the raw data still to come
            self._tell_once(f"Warning: the checks cannot be judged, and the run goes on without them: {error!r}")
            return {}

    def _check_rows(self) -> None:
        if self._rows() != self._checked_rows:
            self._checked_rows = self._rows()
            self._problems = row_problems(self._method, self._rows(), self._spool.opened.calibration, self._tray)
        for message in self._problems.get(None, ()):
            self._tell_once(f"Warning: {message}")
        for index, row in enumerate(list(self._plan.rows.values())):
            if row.state in ("pending", "running") and not row.to_inject:  # its number of injections was lowered
                self._log(journal.RowMarked(row_uid=row.uid, state="done"))
            if not row.to_inject or index not in self._problems:
                continue
            if self._rig.autosampler.picks_vial:
                self._fail(row, self._problems[index])
            else:  # its vial is injected whatever we do, and every later run would get the wrong name
                for message in self._problems[index]:
                    self._tell_once(f"Row recorded, but to be corrected: {message}")
        self._count()

    def _fail(self, row: journal.PlannedRow, messages: list[str]) -> None:
        for message in messages:
            self._channel.message(f"Row left out: {message}")
        unsaid = [message for message in messages if message not in row.row.problems]  # the row holds those itself
        self._log(journal.RowMarked(row_uid=row.uid, state="failed", error="\n".join(unsaid)))

    def _act_on(self, failures: Failures) -> str:
        """Deal with each check that has newly failed. Gives the reason to halt, if there is one."""
        rows = [row for row in self._plan.rows.values() if row.complete and not row.to_inject]
        failed = [(row, check) for row in rows for check in failures.get(row.uid, ())]
        if self._failed_before is None:
            open_row = None if self._judged or not rows else rows[-1]
            self._failed_before = {(row.uid, check.name) for row, check in failed if row is not open_row}
        # A calibration's check fails on all its standards at once: it is dealt with once, on the last of them.
        new = {
            check.name: (row, check)
            for row, check in failed
            if check.on_failure != "continue" and (row.uid, check.name) not in self._failed_before
        }
        self._failed_before |= {(row.uid, check.name) for row, check in failed}
        if halts := [_failure(row, check) for row, check in new.values() if check.on_failure == "halt"]:
            return "halted, as the method says: " + "; ".join(halts)
        for row, check in {row.uid: (row, check) for row, check in new.values()}.values():
            repeated = row.set_aside > 0 or row.uid in self._repeated
            if repeated or not self._rig.autosampler.picks_vial:
                cause = "also on a repeat" if repeated else "and only the GC can repeat it"
                self._channel.message(f"{_failure(row, check)}, {cause}. The sequence goes on.")
                continue
            self._channel.message(f"{_failure(row, check)}. It is injected again, as the method says.")
            self._repeated.add(row.uid)
            for uid in row.complete:
                self._log(journal.SetAside(uid=uid, row_uid=row.uid, reason=_failure(row, check)))
            self._failed_before = {key for key in self._failed_before if key[0] != row.uid}
        return ""

    def _confirm_standby(self, report: SafetyReport) -> None:
        if report.unsafe:
            raise DriverError("\n".join(["the rig did not go to standby:", *report.unsafe]))
        if by_hand := report.lines("manual"):
            self._channel.message("\n  ".join([f"{BY_HAND}:", *by_hand]))

    def _shut_down_after_fault(self, error: BaseException) -> SequenceOutcome:
        report = self._cycle.make_safe()  # before anything that needs the disk
        self._spool.free_reserve()
        self._channel.update(state="stopping")
        cause = self._explain(error)
        close_interrupted(self._spool, cause)
        for heading, lines in ((NOT_SAFE, report.unsafe), (BY_HAND, report.by_hand)):
            if lines:
                cause = "\n".join([cause, f"{heading}:", *lines])
        aborted = isinstance(error, AbortedError) and not report.unsafe
        return SequenceOutcome("aborted" if aborted else "failed", cause, None if isinstance(error, _FAULTS) else error)

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, OSError):
            cause = "the disk is full" if is_disk_full(error) else error.strerror or error
            return f"cannot write to {error.filename or self._spool.folder}: {cause}"
        return str(error) if isinstance(error, _FAULTS) else f"an internal error: {error!r}"

    def _rows(self) -> list[Row]:
        return [planned.row for planned in self._plan.rows.values()]

    def _log(self, entry: journal.Entry) -> None:
        self._spool.append(entry)
        if self._spool.durable:  # a simulation that takes no time asks soon enough
            self._store_sync.wake()

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._channel.message(message)

    def _count(self) -> None:
        done = sum(len(row.complete) for row in self._plan.rows.values())
        self._injections_left = sum(row.to_inject for row in self._plan.rows.values())
        self._channel.update(
            injections_done=done, injections_total=done + self._injections_left, run_s=self._cycle.run_s
        )
        self._show_time_left()

    def _show_time_left(self) -> None:
        """The cooling and equilibration still to come are taken to last as long as the latest did."""
        now_s, run_s, injected_s = self._rig.clock.now_s(), self._cycle.run_s, self._cycle.injected_s
        if injected_s is not None and self._run_ended_s is not None:
            self._between_s, self._run_ended_s = injected_s - self._run_ended_s, None
        left_s = self._injections_left * (self._between_s + run_s)
        if injected_s is not None:
            elapsed_s = min(now_s - injected_s, run_s)
            left_s += (-self._between_s if self._plan.under_way else run_s) - elapsed_s
            self._channel.update(elapsed_s=elapsed_s)
        elif self._run_ended_s is not None:
            left_s -= min(now_s - self._run_ended_s, self._between_s)
        self._channel.update(time_left_s=max(left_s, 0))


def _failure(row: journal.PlannedRow, check: Check) -> str:
    return f'{row.row.sample.name} failed the check "{check.name}"'

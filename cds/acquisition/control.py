"""What passes between a running sequence and those who watch or steer it. Nothing here ever blocks the runner."""

import queue
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cds.acquisition.status import InstrumentStatus

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")  # each system has only some


class AbortedError(Exception):
    """Raised in the runner, at its next look, once an abort has been asked for."""


@dataclass
class Control:
    """Plain attributes, which a signal handler may set."""

    paused: bool = False
    abort_reason: str | None = None
    skip_store_wait: bool = False  # do not wait for a store that is unavailable

    def abort(self, reason: str) -> None:
        self.abort_reason = self.abort_reason or reason

    def check(self) -> None:
        if self.abort_reason is not None:
            raise AbortedError(self.abort_reason)


class StatusChannel:
    """The newest status, and a queue of events: each change of state, and messages for the operator."""

    def __init__(self, status: InstrumentStatus) -> None:
        self.status = status
        self.events: queue.SimpleQueue[InstrumentStatus | str | None] = queue.SimpleQueue()
        self._mutex = threading.Lock()

    def update(self, **fields: object) -> None:
        with self._mutex:
            before, self.status = self.status, self.status.model_copy(update=fields)
            if self.status.state != before.state:
                self.events.put(self.status)

    def message(self, text: str) -> None:
        self.events.put(text)


@contextmanager
def handling_signals(handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Does nothing outside the main thread. A signal that is ignored, as `nohup` ignores SIGHUP, stays ignored."""
    numbers = [signal.Signals[name] for name in _SIGNALS if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {
        number: signal.signal(number, lambda caught, _: handler(signal.Signals(caught)))
        for number in numbers
        # A shell starts a background job with SIGINT ignored, but one that is sent to it all the same is meant.
        if signal.getsignal(number) is not None
        and (number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN)
    }
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)

"""What passes between a running sequence and those who watch or steer it. Nothing here ever blocks the runner."""

import queue
import threading
from dataclasses import dataclass

from cds.acquisition.status import InstrumentStatus


class AbortedError(Exception):
    """Raised in the runner, at its next look, once an abort has been asked for."""


@dataclass
class Control:
    """Plain attributes, which a signal handler may set."""

    paused: bool = False
    abort_reason: str | None = None
    impatient: bool = False  # do not wait for a store that is away

    def abort(self, reason: str) -> None:
        self.abort_reason = self.abort_reason or reason

    def check(self) -> None:
        if self.abort_reason is not None:
            raise AbortedError(self.abort_reason)


class Board:
    """The newest status, and a queue of news: each change of state, and messages for the operator."""

    def __init__(self, status: InstrumentStatus) -> None:
        self.status = status
        self.news: queue.SimpleQueue[InstrumentStatus | str | None] = queue.SimpleQueue()
        self._turn = threading.Lock()

    def show(self, **fields: object) -> None:
        with self._turn:
            before, self.status = self.status, self.status.model_copy(update=fields)
            if self.status.state != before.state:
                self.news.put(self.status)

    def tell(self, message: str) -> None:
        self.news.put(message)

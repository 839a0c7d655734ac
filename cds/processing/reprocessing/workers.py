"""How a process of the local pool starts. It imports little, so that it is ready before anyone presses Ctrl-C."""

import multiprocessing
import os
import signal
import threading


def start_worker() -> None:
    """Ctrl-C is for the parent, which lets the sequences in hand finish. If the parent is killed, the worker ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)

"""Stopping a run at its time limit, even inside an objective that never returns."""

import contextlib
import faulthandler
import os
import signal
import threading
from collections.abc import Iterator

GRACE_SECONDS = 3.0


class OutOfTime(BaseException):
    """Not an Exception, so that an objective's own `except Exception` lets it through."""


@contextlib.contextmanager
def timeout(seconds: float | None, may_end_process: bool) -> Iterator[None]:
    """Raises OutOfTime after `seconds`. Compiled code cannot be interrupted, so a worker ends itself a little later."""
    with contextlib.ExitStack() as stack:
        if seconds is not None and may_end_process:
            nowhere = stack.enter_context(open(os.devnull, "w"))
            faulthandler.dump_traceback_later(max(seconds, 0) + GRACE_SECONDS, exit=True, file=nowhere)
            stack.callback(faulthandler.cancel_dump_traceback_later)
        if (
            seconds is not None
            and hasattr(signal, "setitimer")
            and threading.current_thread() is threading.main_thread()
        ):
            stack.callback(
                signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _raise_out_of_time) or signal.SIG_DFL
            )
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-6), 0.5)
        yield


def _raise_out_of_time(number: int, frame: object) -> None:
    raise OutOfTime

"""A second process, for work that holds the GIL, as importing does."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

_Result = TypeVar("_Result")


def _fork(work: Callable[[], object]) -> tuple[int, int] | None:
    """The child, and the pipe that its result comes through. None where a fork is unsafe or refused."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return None
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:
        os.close(reading)
        child = None
    if child == 0:
        try:
            os.close(reading)
            with open(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)  # without the parent's clean-up, which would remove its temporary files
    os.close(writing)
    return (child, reading) if child else None


@contextlib.contextmanager
def meanwhile(work: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Starts `work`, which must change nothing, and gives a function that waits for its result.

    If the child fails, that function does the work again, so that an error is raised in the usual way.
    """
    if not (forked := _fork(work)):
        done = work()
        yield lambda: done
        return
    child, reading = forked
    with open(reading, "rb") as pipe:

        def result() -> _Result:
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(pipe)
            return work()

        try:
            yield result
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)

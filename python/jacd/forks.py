"""Child processes, for work that holds the GIL. A result never depends on whether there were any."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

_Result = TypeVar("_Result")
_allowed = ContextVar("allowed", default=False)


@contextlib.contextmanager
def forks_allowed() -> Iterator[None]:
    """For a command. A user's own program is never forked, since we cannot know what else it holds."""
    token = _allowed.set(True)
    try:
        yield
    finally:
        _allowed.reset(token)


def _fork(work: Callable[[], object]) -> tuple[int, int] | None:
    """The child, and the pipe that its result comes through. None where a fork is unsafe or refused."""
    if not _allowed.get() or sys.platform != "linux" or threading.active_count() > 1:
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

    Without a child, or if it fails, that function does the work, so that an error is raised in the usual way.
    """
    if not (forked := _fork(work)):
        yield work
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


def in_processes(tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Each task's result, in order. The first runs here, and the others `meanwhile`."""
    with contextlib.ExitStack() as children:
        others = [children.enter_context(meanwhile(task)) for task in tasks[1:]]
        return [result() for result in (*tasks[:1], *others)]

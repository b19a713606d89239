"""Work that shares the cores. A result never depends on whether it did."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")
_MOST_THREADS = 4  # more would only wait for the GIL, and each has temporaries of its own


def most_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def _has_threads() -> bool:
    """Python refuses a new pool once the main thread has ended, though a flowgraph's threads may run on."""
    return most_threads() > 1 and threading.main_thread().is_alive()


def in_threads(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """Each task's result, in order. They gain as far as they run in numpy or in a compiled loop."""
    tasks = list(tasks)
    if len(tasks) < 2 or not _has_threads():
        return [task() for task in tasks]
    pool = ThreadPoolExecutor(most_threads())
    try:
        return list(pool.map(lambda task: task(), tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def at_once(first: Callable[[], _Result], *others: Callable[[], _Result]) -> list[_Result]:
    """For a few unequal tasks, of which none should wait for another. The first runs in this thread."""
    if not _has_threads():
        return [task() for task in (first, *others)]
    with ThreadPoolExecutor(len(others)) as pool:
        started = [pool.submit(task) for task in others]
        return [first(), *(each.result() for each in started)]


def side_by_side(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """`in_threads` for the main thread. Any other, such as a flowgraph's, shares the cores already."""
    if threading.current_thread() is threading.main_thread():
        return in_threads(tasks)
    return [task() for task in tasks]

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


def in_threads(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """Each task's result, in order. They gain as far as they run in numpy or in a compiled loop."""
    tasks = list(tasks)
    # Python refuses a new pool once the main thread has ended, though a flowgraph's threads may run on.
    if (threads := min(len(tasks), most_threads())) < 2 or not threading.main_thread().is_alive():
        return [task() for task in tasks]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(lambda task: task(), tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def side_by_side(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """`in_threads` for the main thread. Any other, such as a flowgraph's, shares the cores already."""
    if threading.current_thread() is threading.main_thread():
        return in_threads(tasks)
    return [task() for task in tasks]

"""A progress bar."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
_SCALED_FROM = 10_000  # a smaller count is shown whole, and a larger one as 12.3k


@contextmanager
def progress_bar(total: int, unit: str = "S", delay: float = 0.5) -> Iterator[Callable[[int], object] | None]:
    """A bar on a terminal or in a notebook, once the work has taken `delay` seconds."""
    bar = None
    if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        try:
            from tqdm import tqdm

            class Bar(tqdm):
                monitor_interval = 0  # that thread would keep a command from forking

            is_scaled = total >= _SCALED_FROM
            bar = Bar(total=total, unit=unit, unit_scale=is_scaled, delay=delay, leave=False, miniters=1)
        except ImportError:  # a CMake install brings no dependencies
            pass
    try:
        yield None if bar is None else bar.update
    finally:
        if bar is not None:
            bar.close()


def counted(items: Sequence[_Item], unit: str) -> Iterator[_Item]:
    """The items, with a bar that advances as each is dealt with."""
    with progress_bar(len(items), unit) as advance:
        for item in items:
            yield item
            if advance:
                advance(1)

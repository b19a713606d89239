"""A generated program has no place for a try statement around its blocks."""

from __future__ import annotations

import sys
from types import TracebackType

from ..errors import JacdError


def plain_errors() -> None:
    """From now on, an uncaught `JacdError` ends the program with one line and the exit code 2.

    Companion calls it in each flowgraph that has a probe estimator or a key party. Other exceptions, and an
    interactive session, keep their tracebacks.

    >>> plain_errors()  # doctest: +SKIP
    """
    earlier = sys.excepthook

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, JacdError) and not hasattr(sys, "ps1"):
            print(f"jacd: {error}", file=sys.stderr)
            sys.exit(2)
        earlier(kind, error, trace)

    if getattr(earlier, "__module__", None) != __name__:
        sys.excepthook = report

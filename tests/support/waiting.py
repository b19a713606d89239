"""Waiting for a running flowgraph."""

import time


def until(condition, seconds=120):
    """The first true value of `condition`. The limit is there for a hang, and no load comes near it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value

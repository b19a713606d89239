"""What a flowgraph's program should exit with."""

from __future__ import annotations

from typing import Any

from ..errors import ProtocolError
from ._support.family import blocks_of
from .key_party import key_party
from .probe_estimator import probe_estimator

_FAULT, _NO_KEY, _NO_PEER = 2, 3, 4  # as the jacd command uses them


def _code(block: Any) -> int:
    if block.error is not None and not isinstance(block.error, ProtocolError):
        return _FAULT
    if not isinstance(block, key_party) or block.keys:
        return 0
    if block.error is not None:
        return _NO_PEER
    if block.result is not None or block._ran_out:
        return _NO_KEY
    return _NO_PEER if block._never_reached_peer else 0


def exit_code(flowgraph: Any) -> int:
    """How a flowgraph went. GNU Radio itself exits 0 whatever its blocks have met.

    Args:
        flowgraph: A top block that has stopped.

    Returns:
        2 if one of our blocks met a fault. Else, if a `key_party` made no key at all: 3 if the samples held
        none, and 4 if its last exchange failed or its pings were never answered. Also 4 if the flowgraph has
        probe estimators and none heard a probe. Otherwise 0, also if it was stopped before a key was due.

    >>> from gnuradio import blocks, gr
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(blocks.vector_source_c([1, 2, 3]), key_party("alice", 5000, unauthenticated=True))
    >>> flowgraph.run()
    >>> exit_code(flowgraph)
    3
    """
    blocks = list(blocks_of(flowgraph))
    heard = [block.found for block in blocks if isinstance(block, probe_estimator)]
    return min(filter(None, map(_code, blocks)), default=_NO_PEER if heard and not any(heard) else 0)

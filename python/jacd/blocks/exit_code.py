"""What a flowgraph's program should exit with."""

from __future__ import annotations

from typing import Any

from ..errors import ProtocolError
from ._support.family import blocks_of
from .key_party import key_party

_FAULT, _NO_KEY, _EXCHANGE_FAILED = 2, 3, 4  # as the jacd command uses them


def _code(block: Any) -> int:
    if block.error is not None and not isinstance(block.error, ProtocolError):
        return _FAULT
    if not isinstance(block, key_party) or block.keys:
        return 0
    if block.error is not None:
        return _EXCHANGE_FAILED
    return _NO_KEY if block.result is not None or block._ran_out else 0


def exit_code(flowgraph: Any) -> int:
    """How a flowgraph went. GNU Radio itself exits 0 whatever its blocks have met.

    Args:
        flowgraph: A top block that has stopped.

    Returns:
        2 if one of our blocks met a fault. Else, if a `key_party` made no key at all: 3 if the samples held
        none, and 4 if its last exchange failed. Otherwise 0, also if it was stopped before it could try.

    >>> from gnuradio import blocks, gr
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(blocks.vector_source_c([1, 2, 3]), key_party("alice", 5000, unauthenticated=True))
    >>> flowgraph.run()
    >>> exit_code(flowgraph)
    3
    """
    return min(filter(None, map(_code, blocks_of(flowgraph))), default=0)

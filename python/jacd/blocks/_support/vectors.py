"""Ports that carry one value for each subcarrier."""

from __future__ import annotations

from typing import Any

from .base import BUFFER, Block


def vector(kind: Any, length: int) -> Any:
    """The port type for `length` values of `kind`. One value is a plain stream."""
    return (kind, (length,)) if length > 1 else kind


def scale_buffers(block: Block, outputs: int, subcarriers: int) -> None:
    """Buffers are sized in items, so keep those of a vector's ports to the bytes of a plain stream's."""
    for port in range(outputs):
        block.set_min_output_buffer(port, BUFFER // subcarriers)

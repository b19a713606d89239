"""A bounded sample of a recording, for the estimates that need not see all of it."""

from __future__ import annotations

import numpy as np

from ..recordings.trace import CHUNK, Trace

SEGMENTS, SEGMENT = 8, 1 << 17


def excerpt(trace: Trace, stride: int = 1, size: int = SEGMENT) -> np.ndarray:
    """Amplitudes, a row a segment: the whole trace if it is short, else stretches spread across it."""
    span = size * stride
    if trace.length <= SEGMENTS * span:
        bounds = [(0, trace.length)]
    else:
        starts = np.linspace(0, trace.length - span, SEGMENTS).astype(np.int64).tolist()
        bounds = [(start, start + span) for start in starts]
    step = max(CHUNK // stride, 1) * stride

    def read(start: int, stop: int) -> np.ndarray:
        last = stride - 1  # samples after a chunk's last one need not be read
        parts = (
            trace.amplitude(at, min(at + step - last, stop))[::stride].copy()
            for at in range(start, stop, step)
        )
        return np.concatenate(list(parts))

    return np.stack([read(*span) for span in bounds])

"""The paper's experiment on arrays: a channel, a quantizer at each end, and a meter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import BinaryIO

import numpy as np

from ..channel.fading import JakesChannel
from ..theory.design import Design
from .meter import Figures, KgrMeter
from .quantize import Quantizer

_CHUNK = 1 << 18  # gains of one end at a time: few calls, and still near the processor's cache


def simulate(
    channel: JakesChannel,
    design: Design,
    samples: int,
    recordings: Sequence[BinaryIO] = (),
    progress: Callable[[int], object] | None = None,
) -> Figures:
    """Count the next `samples` of a channel of the design's link. Its streams also go to the `recordings`."""
    quantizers = [Quantizer(design, mean_power=1 + noise) for noise in design.link.noise]
    meter = KgrMeter(design.levels, design.link.sample_rate, channel.subcarriers)
    step = max(1, _CHUNK // channel.subcarriers)
    width = (channel.subcarriers,) if channel.subcarriers > 1 else ()
    buffers = np.empty((channel.streams, min(step, samples), *width), np.complex64)
    for start in range(0, samples, step):
        gains = [buffer[: samples - start] for buffer in buffers]
        channel.fill(gains)
        meter.push(*(quantize(end) for quantize, end in zip(quantizers, gains)))
        for file, end in zip(recordings, gains):
            file.write(end.data)
        if progress:
            progress(len(gains[0]))
    return meter.totals()

"""The JACD-balanced quantizer."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..design_file import choose_design
from ..errors import require, whole
from ..stream.quantize import Quantizer, bits_per_label, gray_bits
from ..theory.design import Design
from ._support.base import RadioRateBlock, common_length, sample_type
from ._support.designed import DesignedBlock, DesignSettings
from ._support.vectors import scale_buffers, vector


class quantizer(DesignedBlock, RadioRateBlock):
    """One end's IQ or envelope in; int16 labels out, -1 for no bin. It sees no other end.

    Thresholds come from `design`, else `thresholds`, else they are designed for the link. See `Quantizer`
    for the rule. Each `set_` method changes its argument while running, and returns whether it took effect.

    Args:
        rho: The correlation of the two channels' powers. None is the design's, or 0.84.
        levels: The number of bins.
        r_max: The top threshold, in units of the observed RMS.
        balance: What is equal across the bins; see `design_quantizer`.
        thresholds: L + 1 edges in RMS, to use as they are.
        design: A `Design`, or the path of a design file.
        guard: The width dropped around each inner threshold, in RMS.
        doppler: In Hz: one value, or (Alice, Bob). None is the design's, or 100.
        samp_rate: In Hz; only the "sampled" balance needs it.
        snr_db: One value, or (Alice, Bob). None is the design's, or no noise.
        mean_power: That of the input, noise included: one value, one for each subcarrier, or None to track.
        track_window: The memory of that tracking, in samples.
        input_type: "complex" for IQ, or "float" for an envelope.
        bits: Adds an output with a vector of Gray bits for each item.
        show_thresholds: Adds an output that cycles through the thresholds, for a time sink.
        k_factor: The line of sight's power over the scattered power. None is the design's, or 0.
        subcarriers: Above 1, samples and labels are vectors of this length.

    Attributes:
        design: The `Design` in use.

    Example:
        >>> quantizer(rho=0.95, levels=8, k_factor=3).design.levels
        8
    """

    def __init__(
        self,
        rho: float | None = None,
        levels: int = 4,
        r_max: float = 2.5,
        balance: str = "jacd",
        *,
        thresholds: Any = None,
        design: Any = None,
        guard: float = 0.0,
        doppler: Any = None,
        samp_rate: float | None = None,
        snr_db: Any = None,
        mean_power: Any = 1.0,
        track_window: float = 1e5,
        input_type: str = "complex",
        bits: bool = False,
        show_thresholds: bool = False,
        k_factor: float | None = None,
        subcarriers: int = 1,
    ) -> None:
        settings = DesignSettings(
            rho, levels, r_max, balance, thresholds, design, guard, doppler, samp_rate, snr_db, k_factor
        )
        self._width = 0
        if bits:  # the port's width must be known before the block exists
            self._width = bits_per_label(
                choose_design({}, levels, 2.5, "uniform", 0, thresholds, design).levels
            )
        self._subcarriers = length = whole("subcarriers", subcarriers, 1)
        outputs = [vector(np.int16, length)]
        if bits:
            outputs.append(vector(np.int8, self._width * length))
        if show_thresholds:
            outputs.append(np.float32)
        self._sizing_multiple = max(1, self._sizing_multiple // length)
        super().__init__([vector(sample_type(input_type), length)], outputs, len(outputs))
        scale_buffers(self, len(outputs), length)
        self._show_thresholds = show_thresholds
        self._quantizer: Quantizer | None = None
        self._configure(**settings._asdict(), mean_power=mean_power, track_window=track_window)

    def _use(self, design: Design, **options: Any) -> None:
        require(
            self._width in (0, bits_per_label(design.levels)),
            f"{design.levels} levels do not fit the bit output, which is {self._width} bits wide",
        )
        fresh = Quantizer(design, **options)
        require(
            np.ndim(fresh.rms) == 0 or np.shape(fresh.rms) == (self._subcarriers,),
            f"give one mean power, or one for each of the {self._subcarriers} subcarriers",
        )
        if self._quantizer and all(
            np.array_equal(self._settings[name], value) for name, value in options.items()
        ):
            fresh.tracker = self._quantizer.tracker
        self._quantizer = fresh

    def set_mean_power(self, mean_power: Any) -> bool:
        return self._change(mean_power=mean_power)

    def set_track_window(self, track_window: float) -> bool:
        return self._change(track_window=track_window)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count, active = common_length(input_items, output_items), self._quantizer
        assert active
        output_items[0][:count] = labels = active(input_items[0][:count])
        if self._width:
            bits = output_items[1][:count]
            bits[:] = gray_bits(labels, active.design.levels).reshape(bits.shape)
        if self._show_thresholds:
            edges = np.mean(active.rms) * np.array(
                [edge for edge in active.design.thresholds if edge < np.inf]
            )
            output_items[-1][:count] = np.resize(np.roll(edges, -(self.nitems_read(0) % len(edges))), count)
        self.consume_each(count)
        return count

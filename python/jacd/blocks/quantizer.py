"""The JACD-balanced quantizer."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..design_file import choose_design
from ..errors import require
from ..stream.quantize import Quantizer, bits_per_label, gray_bits
from ..theory.design import Design
from .base import RadioRateBlock, common_length, sample_type
from .designed import DesignedBlock


class quantizer(DesignedBlock, RadioRateBlock):
    """One end's IQ or envelope in; int16 labels out, -1 for no bin. It sees no other end.

    Thresholds come from `design`, else `thresholds`, else the first four arguments. `mean_power` is that
    of the input, noise included, or None to track it. `bits` adds an output with a vector of Gray bits
    for each sample. `show_thresholds` adds one that cycles through the thresholds, for a time sink.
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
        mean_power: float | None = 1.0,
        track_window: float = 1e5,
        input_type: str = "complex",
        bits: bool = False,
        show_thresholds: bool = False,
    ) -> None:
        settings = {name: value for name, value in locals().items() if name not in ("self", "__class__")}
        for fixed in ("input_type", "bits", "show_thresholds"):
            del settings[fixed]
        self._width = 0
        if bits:  # the port's width must be known before the block exists
            self._width = bits_per_label(
                choose_design({}, levels, 2.5, "uniform", 0, thresholds, design).levels
            )
        bit_type = (np.int8, (self._width,)) if self._width > 1 else np.int8
        outputs = [np.int16, *[bit_type] * bits, *[np.float32] * show_thresholds]
        super().__init__([sample_type(input_type)], outputs, len(outputs))
        self._show_thresholds = show_thresholds
        self._quantizer: Quantizer | None = None
        self._configure(**settings)

    def _use(self, design: Design, **options: Any) -> None:
        require(
            self._width in (0, bits_per_label(design.levels)),
            f"{design.levels} levels do not fit the bit output, which is {self._width} bits wide",
        )
        fresh = Quantizer(design, **options)
        if self._quantizer and all(self._settings[name] == value for name, value in options.items()):
            fresh.tracker = self._quantizer.tracker
        self._quantizer = fresh

    def set_mean_power(self, mean_power: float | None) -> bool:
        return self._change(mean_power=mean_power)

    def set_track_window(self, track_window: float) -> bool:
        return self._change(track_window=track_window)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count, active = common_length(input_items, output_items), self._quantizer
        assert active
        output_items[0][:count] = labels = active(input_items[0][:count])
        if self._width:
            output_items[1][:count] = gray_bits(labels, active.design.levels).reshape(
                output_items[1][:count].shape
            )
        if self._show_thresholds:
            edges = np.array([edge for edge in active.design.thresholds if edge < np.inf]) * active.rms
            output_items[-1][:count] = np.resize(np.roll(edges, -(self.nitems_read(0) % len(edges))), count)
        self.consume_each(count)
        return count

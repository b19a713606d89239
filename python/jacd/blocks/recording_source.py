"""A recorded pair as a source."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.counting import power_statistics
from ..analysis.fit import fit_link
from ..analysis.measure import fitted_link
from ..errors import number, require
from ..files import PathLike
from ..recordings.pair import open_pair
from ..theory.link import Link
from .base import DONE, Block, Pacer, log


class recording_source(Block):
    """Alice's and Bob's envelopes, each over its own RMS, with one NaN pair at each gap.

    `options` are those of `open_pair`. `speed` is a multiple of real time, or 0 for as fast as possible.
    """

    def __init__(
        self, alice: PathLike, bob: PathLike | None = None, *, speed: float = 0.0, **options: Any
    ) -> None:
        self.pair = open_pair(alice, bob, **options)
        self._powers, self._observed_rho = power_statistics(self.pair)
        super().__init__(None, [np.float32] * 2, 0 if speed else 2)
        self._configure(speed=speed)
        self._pacer, self._position, self._marked = Pacer(), 0, -1
        for warning in self.pair.remarks.warnings:
            log.warning(warning)

    def _apply(self, **settings: Any) -> None:
        speed = number("speed", settings["speed"], 0)
        require(
            not speed or self.pair.sample_rate, "replaying in real time needs the recording's sample rate"
        )
        self._rate = speed * (self.pair.sample_rate or 0)

    def set_speed(self, speed: float) -> bool:
        return self._change(speed=speed)

    def fitted_link(self) -> Link:
        """The model that `jacd measure` fits, for the `set_link` of the blocks downstream."""
        fit = fit_link(self.pair, self._powers, self._observed_rho)
        return fitted_link(fit, self.pair.sample_rate)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        start, count = self._position, min(len(output_items[0]), len(self.pair) - self._position)
        if not count:
            return DONE
        gaps = self.pair.gaps_within(start, start + count)
        if len(gaps) and gaps[0] == 0 and self._marked != start:
            output_items[0][0] = output_items[1][0] = np.nan
            self._marked = start
            return 1
        count = int(gaps[gaps > 0].min(initial=count))
        if self._rate:
            count = self._pacer.take(self._rate, count)
        for out, amplitude, power in zip(
            output_items, self.pair.envelopes(start, start + count), self._powers
        ):
            out[:count] = amplitude * power**-0.5
        self._position += count
        return count

"""A recorded pair as a source."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.counting import power_moments
from ..analysis.fit import LinkFitter, fitted_link
from ..analysis.wideband import cleaned
from ..errors import number, require
from ..files import PathLike
from ..recordings.pair import open_pair
from ..recordings.source import NO_PUBLIC
from ..theory.link import Link
from ._support.base import DONE, Block, Pacer, log
from ._support.log_once import is_news
from ._support.vectors import scale_buffers, vector


class recording_source(Block):
    """Alice's and Bob's envelopes, each over its own RMS, with one NaN pair at each gap.

    Args:
        alice: Her recording, or one file with both ends.
        bob: His recording.
        speed: A multiple of real time, or 0 for as fast as possible.
        vector_length: The number of subcarriers to insist on. Each item is a vector of the recording's
            subcarriers, less those that are null, and less each packet's gain where AGC has set it.
        options: The keyword arguments of `open_pair`.

    Attributes:
        pair: The `RecordedPair` that is replayed. Its `width` is the length of each vector.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/pair.npy", np.random.default_rng(1).rayleigh(size=(2, 500)))
    ...     print(len(recording_source(f"{folder}/pair.npy", unit="amplitude").pair))
    500
    """

    def __init__(
        self,
        alice: PathLike,
        bob: PathLike | None = None,
        *,
        speed: float = 0.0,
        vector_length: int | None = None,
        **options: Any,
    ) -> None:
        self.pair = cleaned(open_pair(alice, bob, **{"public": NO_PUBLIC, **options})).pair
        width = self.pair.width
        require(
            vector_length in (None, width),
            f"the recording has {width} subcarriers with a signal, so set the vector length to that",
        )
        self._moments = power_moments(self.pair)
        super().__init__(None, [vector(np.float32, width)] * 2, 0 if speed else 2)
        scale_buffers(self, 0 if speed else 2, width)
        self._configure(speed=speed)
        self._pacer, self._position, self._marked = Pacer(), 0, -1
        for warning in self.pair.remarks.warnings:
            if is_news(self, warning):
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
        """The Rayleigh model that `jacd measure` fits, for the `set_link` of the blocks downstream."""
        fit = LinkFitter(self.pair, self._moments.powers, self._moments.rho).fit(np.zeros(2))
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
        envelopes = self.pair.envelopes(start, start + count)
        for out, amplitude, power in zip(output_items, envelopes, self._moments.powers):
            out[:count] = amplitude * power**-0.5
        self._position += count
        return count

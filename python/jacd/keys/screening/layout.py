"""How probes become the rows of a `Recording`. It is public, and the same for Alice, Bob and Eve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...series.gaps import spread
from .public import levelled


@dataclass(frozen=True)
class Layout:
    """Each paired probe has a row in time, at `times`; a probe that the counter skipped has one too.

    `lost` is a mask of the rows that either end lacks, and `public` has the public columns of each row.
    `series` is empty, or says to which series each row goes. The series are then laid end to end.
    """

    times: np.ndarray
    lost: np.ndarray
    public: np.ndarray
    series: np.ndarray

    @property
    def count(self) -> int:
        """The number of series."""
        return int(self.series.max(initial=0)) + 1

    def in_time(self, values: np.ndarray) -> np.ndarray:
        """An end's values, by paired probe, as rows in time."""
        return spread(values, self.times)

    def arranged(self, amplitude: np.ndarray) -> np.ndarray:
        """Anyone's N x K amplitudes in time, less the public levels, and NaN where a series has no probe."""
        if self.lost.any():
            amplitude = np.where(self.lost[:, None], np.nan, amplitude)
        if not len(self.series):
            return levelled(amplitude, self.public)
        parts = [np.where(self.series[:, None] == index, amplitude, np.nan) for index in range(self.count)]
        numbers = np.repeat(np.arange(self.count), len(amplitude))
        rows = levelled(np.concatenate(parts), np.tile(self.public, (self.count, 1)))
        with np.errstate(invalid="ignore", divide="ignore"):
            gains = np.array(
                [
                    np.nansum(part, axis=0) / np.isfinite(part).sum(axis=0)
                    for part in np.split(rows, self.count)
                ]
            )
            return rows / gains[numbers]

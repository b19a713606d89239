"""What Alice remembers of a stream, from one key to the next."""

from __future__ import annotations

import numpy as np

from ...series.gaps import filled
from ...series.levels import block_of_rows, block_rms, over_median
from ...series.subcarriers import live_subcarriers
from .renewal import Renewal, examine

# Of one envelope, after the first key's averaging; a quarter of that on subcarriers.
REMEMBERED_ROWS = 1 << 20
_REMEMBERED_SUBCARRIERS = 4


class Memory:
    """The latest fresh samples, and the totals that the finite-scatterer bound needs.

    `energy` sums the signal-to-noise ratios of every sample that has made a key, and `secret_bits` the keys.
    """

    def __init__(self) -> None:
        self.energy, self.secret_bits = 0.0, 0
        self._step, self._columns, self._values = 0, np.empty(0, np.intp), np.empty((0, 0), np.float32)

    @property
    def is_empty(self) -> bool:
        return not self._step

    def examine(self, amplitude: np.ndarray, usable: np.ndarray, step: int) -> Renewal:
        """Screen N x K amplitudes behind the earlier ones, and remember them. `usable` masks the rows."""
        if self.is_empty:
            live = np.flatnonzero(live_subcarriers(amplitude))
            self._step, self._columns = step, live[:: -(-len(live) // _REMEMBERED_SUBCARRIERS)]
            self._values = np.empty((0, len(self._columns)), np.float32)
        values = block_rms(np.where(usable[:, None], filled(amplitude[:, self._columns]), np.nan), self._step)
        values = over_median(values)
        earlier, found = self._values, Renewal(np.zeros(len(values), np.intp))
        try:
            if len(earlier):
                found = examine(np.concatenate([earlier, values]), self._step, whole=False)
                found.lags = found.lags[len(earlier) :]
        finally:
            # Repeats are not kept, so that a loop never pushes its own original out.
            kept = np.concatenate([earlier, values[found.lags == 0]], dtype=np.float32)
            self._values = kept[-REMEMBERED_ROWS // len(self._columns) :]
        rows = block_of_rows(len(amplitude), self._step)
        return Renewal(found.lags[rows], found.roughness)

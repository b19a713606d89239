"""One end's samples: as they are given, and as the schemes see them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import require
from ..series.arrays import checked_samples
from ..series.coherence import widened
from ..series.levels import block_rms
from ..series.matching import match_ids
from ..stream.quantize import envelope

MAX_SAMPLES = 1 << 27  # probes times subcarriers
MAX_SUBCARRIERS = 4096


def as_columns(name: str, samples: ArrayLike) -> np.ndarray:
    """IQ or amplitudes as probes by subcarriers, with NaN for what is not finite."""
    values = checked_samples(name, samples)
    values = values if values.ndim > 1 else values[:, None]
    require(values.shape[1] <= MAX_SUBCARRIERS, f"{name} has over {MAX_SUBCARRIERS} subcarriers")
    require(
        values.size <= MAX_SAMPLES,
        f"{name} has over {MAX_SAMPLES} values: average it down to the fading rate",
    )
    return np.where(np.isfinite(values), values if np.iscomplexobj(values) else values.astype(float), np.nan)


@dataclass(frozen=True)
class Samples:
    """N x K amplitudes, the IQ of one subcarrier if it was given, and sequence numbers or none."""

    amplitude: np.ndarray
    iq: np.ndarray | None
    ids: np.ndarray

    @classmethod
    def of(cls, name: str, samples: ArrayLike, ids: ArrayLike | None) -> Samples:
        values, numbers = as_columns(name, samples), np.asarray(() if ids is None else ids, np.int64)
        require(ids is None or numbers.shape == values.shape[:1], "ids must be as many as the samples")
        amplitude = envelope(values).astype(float, copy=False)
        amplitude[np.isinf(amplitude)] = np.nan
        strongest = np.nansum(amplitude, axis=0).argmax()
        return cls(amplitude, values[:, strongest].copy() if np.iscomplexobj(values) else None, numbers)

    def __len__(self) -> int:
        return len(self.amplitude)

    @property
    def width(self) -> int:
        return self.amplitude.shape[1]

    def at(self, rows: np.ndarray | slice) -> Samples:
        return Samples(self.amplitude[rows], None if self.iq is None else self.iq[rows], self.ids[rows])


def paired_rows(
    counts: tuple[int, int], alice_ids: np.ndarray, bob_ids: np.ndarray
) -> tuple[np.ndarray | slice, np.ndarray | slice]:
    """The rows that Alice and Bob each keep: by sequence number if both have them, else in order."""
    if len(alice_ids) and len(bob_ids):
        return match_ids(alice_ids, bob_ids)[1:]
    return slice(min(counts)), slice(min(counts))


@dataclass(frozen=True)
class Recording:
    """One end's N x K `amplitude`, and `values`, the same averaged over `step` rows.

    `active` and `calibration` are public masks of the rows of `values`: those in which the channel moves,
    and those of them that Bob discloses.
    """

    amplitude: np.ndarray
    step: int
    values: np.ndarray
    active: np.ndarray
    calibration: np.ndarray

    def with_amplitude(self, amplitude: np.ndarray) -> Recording:
        return replace(self, amplitude=amplitude, values=block_rms(amplitude, self.step))

    def with_values(self, values: np.ndarray) -> Recording:
        rows = np.minimum(np.arange(len(self.amplitude)) // self.step, len(values) - 1)
        return replace(self, amplitude=values[rows], values=values)

    def with_calibration(self, bob_calibration: np.ndarray) -> Recording:
        """Bob's calibration samples set into Alice's at her level, so that filters have a past to go by."""
        spliced = self.values.copy()
        with np.errstate(invalid="ignore", divide="ignore"):
            gains = np.nansum(spliced[self.calibration], axis=0) / np.nansum(bob_calibration, axis=0)
            spliced[self.calibration] = bob_calibration * gains
        return replace(self, values=spliced)

    def to_disclose(self) -> np.ndarray:
        """The calibration samples, scaled by their own peak to fit single precision whatever the unit."""
        disclosed = self.values[self.calibration]
        return disclosed / (np.nanmax(disclosed, initial=0) or 1.0)

    def secret(self, margin: int) -> np.ndarray:
        """A mask of the active rows that are more than `margin` from any calibration sample."""
        return self.active & ~widened(self.calibration, margin)

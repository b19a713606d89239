"""One end's samples: as they are given, and as the schemes see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import require
from ..series.arrays import checked_samples
from ..series.coherence import coherence, widened
from ..series.gaps import filled, is_heard, rows_by_counter
from ..series.levels import block_of_rows, block_rms, over_median
from ..series.matching import match_ids
from ..series.subcarriers import live_subcarriers
from ..stream.quantize import envelope

MAX_SAMPLES = 1 << 27  # probes times subcarriers
MAX_SUBCARRIERS = 4096
MAX_PUBLIC = 16
_LARGEST_VALUE = 1e30  # of a public column, which is sent in single precision
_LARGEST_AMPLITUDE = 1e150  # whose power is still a number
_GLITCH_FACTOR = 1e6  # times the median amplitude; running sums would lose all other samples beside it
Public = Sequence[ArrayLike] | Mapping[str, ArrayLike]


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


def as_public(columns: Public, count: int) -> dict[str, np.ndarray]:
    """Each public column by its name, as numbers about their median. The unknown is a value of its own."""
    named = (
        columns.items()
        if hasattr(columns, "items")
        else ((f"public[{at}]", each) for at, each in enumerate(columns))
    )
    result = {}
    for name, column in named:
        values = (
            np.ma.filled(column.astype(float), np.nan)
            if isinstance(column, np.ma.MaskedArray)
            else np.asarray(column)
        )
        require(values.ndim, "public takes a list of columns: for a single one, give public=[column]")
        require(
            values.shape == (count,),
            f"{name} must have a value for each of {count} probes, not {values.shape}",
        )
        if values.dtype.kind not in "biuf":
            values = np.unique(values.astype(str), return_inverse=True)[1]
        known = np.isfinite(values := values.astype(float))
        if known.any():
            values = np.clip(values - np.median(values[known]), -_LARGEST_VALUE, _LARGEST_VALUE)
            result[str(name)] = np.where(known, values, values[known].min() - np.ptp(values[known]) - 1)
    require(len(result) <= MAX_PUBLIC, f"at most {MAX_PUBLIC} public columns can be taken")
    return result


@dataclass(frozen=True)
class Samples:
    """N x K amplitudes, one subcarrier's IQ if it was given, any sequence numbers, and public columns."""

    amplitude: np.ndarray
    iq: np.ndarray | None
    ids: np.ndarray
    public: dict[str, np.ndarray]

    @classmethod
    def of(cls, name: str, samples: ArrayLike, ids: ArrayLike | None = None, public: Public = ()) -> Samples:
        values, numbers = as_columns(name, samples), np.asarray(() if ids is None else ids, np.int64)
        require(ids is None or numbers.shape == values.shape[:1], "ids must be as many as the samples")
        amplitude = envelope(values).astype(float, copy=False)
        amplitude[amplitude > _LARGEST_AMPLITUDE] = np.nan
        strongest = np.nansum(amplitude, axis=0).argmax()
        iq = values[:, strongest].copy() if np.iscomplexobj(values) else None
        return cls(amplitude, iq, numbers, as_public(public, len(values)))

    def __len__(self) -> int:
        return len(self.amplitude)

    @property
    def width(self) -> int:
        return self.amplitude.shape[1]


@dataclass(frozen=True)
class Pairing:
    """The rows that Alice and Bob each keep, and each pair's row in time."""

    alice: np.ndarray | slice
    bob: np.ndarray | slice
    times: np.ndarray

    @classmethod
    def of(cls, counts: tuple[int, int], alice_ids: np.ndarray, bob_ids: np.ndarray) -> Pairing:
        """By sequence number if both ends have them, and else in order."""
        if len(alice_ids) and len(bob_ids):
            ids, alice, bob = match_ids(alice_ids, bob_ids)
            return cls(alice, bob, rows_by_counter(ids))
        return cls(slice(min(counts)), slice(min(counts)), np.arange(min(counts)))


@dataclass(frozen=True)
class Recording:
    """One end's N x K `amplitude`, and `values`, the same with its gaps filled and `step` rows made one.

    The rest are public masks of the rows of `values`: those in which a probe was `heard`, those that are
    `active` and may make labels, and those of them that Bob discloses for `calibration`. `distinct` is a mask
    of the columns that are no delayed copy of another.
    """

    amplitude: np.ndarray
    step: int
    values: np.ndarray
    heard: np.ndarray
    active: np.ndarray
    calibration: np.ndarray
    distinct: np.ndarray

    @classmethod
    def of(cls, amplitude: np.ndarray, step: int) -> Recording:
        """The `values` are in units of their median, and without glitches."""
        values = over_median(block_rms(filled(amplitude), step))
        heard = is_heard(amplitude)[: len(values) * step].reshape(-1, step).any(axis=1)
        values = np.where(values < _GLITCH_FACTOR, values, np.nan)
        return cls(
            amplitude, step, values, heard, heard, np.zeros_like(heard), np.ones(values.shape[1], bool)
        )

    @cached_property
    def coherence(self) -> int:
        """The coherence time, in rows of `values`."""
        return coherence(self.values)

    @property
    def rows(self) -> np.ndarray:
        """For each row of `amplitude`, its row of `values`."""
        return block_of_rows(len(self.amplitude), self.step)

    def with_amplitude(self, amplitude: np.ndarray) -> Recording:
        return replace(self, amplitude=amplitude, values=block_rms(amplitude, self.step))

    def with_values(self, values: np.ndarray) -> Recording:
        return replace(self, amplitude=values[self.rows], values=values)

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

    def live(self, bob_calibration: np.ndarray) -> list[int]:
        """The distinct columns that carry a signal at both ends."""
        both = live_subcarriers(self.values[self.calibration]) & live_subcarriers(bob_calibration)
        return np.flatnonzero(both & self.distinct).tolist() or [0]

    def secret(self, margin: int) -> np.ndarray:
        """A mask of the active rows that are more than `margin` from any calibration sample.

        A filled calibration sample tells of the probes on both sides of its gap, so they are left out too.
        """
        probes = np.cumsum(self.heard)
        told = np.zeros(probes[-1] + 2, bool)
        told[probes[self.calibration]] = told[probes[self.calibration & ~self.heard] + 1] = True
        return self.active & ~told[probes] & ~widened(self.calibration, margin)

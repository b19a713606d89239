"""What to leave out of N probes by K subcarriers: null subcarriers, and a gain set by AGC."""

from __future__ import annotations

import numpy as np

from .correlation import correlation
from .levels import decibels, fluctuation

_LEAST_HEARD = 0.5  # of the best subcarrier's probes; a null reads zero in nearly all of them
_NULL_POWER = 1e-3  # 30 dB under the median subcarrier is only the receiver's noise
# The gain goes once its ends disagree this many times more than the shapes do. In plain fading it is
# an average over subcarriers, and so disagrees less.
_AGC_EXCESS = 2.0
_ROUNDING = 1e-4


def _energy(amplitude: np.ndarray, counted: np.ndarray, of_each: str) -> np.ndarray:
    """Of each probe ("n") or subcarrier ("k"), without a copy of an array that is whole."""
    values = amplitude if counted.all() else np.where(counted, amplitude, 0)
    return np.einsum(f"nk,nk->{of_each}", values, values, dtype=float)


def live_subcarriers(amplitude: np.ndarray) -> np.ndarray:
    """A mask of the columns that carry a signal. If none does, all are kept for the diagnosis to name."""
    heard = np.isfinite(amplitude) & (amplitude > 0)
    counts = heard.sum(axis=0)
    live = counts > _LEAST_HEARD * counts.max(initial=0)
    if not live.any():
        return ~live
    power = _energy(amplitude, heard, "k") / np.maximum(counts, 1)
    return live & (power >= _NULL_POWER * np.median(power[live]))


def packet_gain(amplitude: np.ndarray) -> np.ndarray:
    """Each probe's RMS over its subcarriers; NaN where it has none."""
    finite = np.isfinite(amplitude)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(_energy(amplitude, finite, "n") / np.count_nonzero(finite, axis=1))


def without_packet_gain(amplitude: np.ndarray) -> np.ndarray:
    """Each probe over its own RMS, which leaves its shape across frequency."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return amplitude / packet_gain(amplitude)[:, None]


def packet_gain_is_shared(alice: np.ndarray, bob: np.ndarray) -> bool:
    """Whether the probes' overall level is the channel's, rather than each receiver's gain control."""
    if alice.ndim == 1 or alice.shape[1] == 1:
        return True

    def disagreement(ours: np.ndarray, theirs: np.ndarray) -> float:
        return 1 - (correlation(fluctuation(decibels(ours)), fluctuation(decibels(theirs))) or 0.0)

    of_gain = disagreement(packet_gain(alice), packet_gain(bob))
    return of_gain <= _AGC_EXCESS * disagreement(without_packet_gain(alice), without_packet_gain(bob))


def representatives(amplitude: np.ndarray) -> np.ndarray:
    """Up to three envelopes that stand for N x K: the packet gain, and two subcarriers without it."""
    if amplitude.shape[1] == 1:
        return amplitude
    is_live = live_subcarriers(amplitude)
    live = amplitude if is_live.all() else amplitude[:, is_live]
    gain, count = packet_gain(live)[:, None], live.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        shapes = live[:, [count // 4, 3 * count // 4]] / gain
        # On one tap the shapes are flat but for rounding, and say nothing.
        varied = np.nan_to_num(np.fmax.reduce(shapes) / np.fmin.reduce(shapes)) > 1 + _ROUNDING
    return np.hstack([gain, shapes[:, varied]])

"""What Eve can make of her traces once they are aligned: filtering, combining and matching."""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.signal import welch

from ...series.levels import centred, moving_mean, over_moving_rms

_SEGMENT = 1024  # Doppler bins of her Wiener filter, for each averaged sample
_MOST_COLUMNS = 64  # of hers that are combined, strongest components first
_MOST_ANTENNAS = 16  # that are combined coherently
_MOST_TERMS = 1 << 23  # values that the coherent weights are fitted to
_FOLDS, _FOLD_RUN = 4, 64


def filtered(iq: np.ndarray, step: int) -> list[np.ndarray]:
    """Her IQ after a Wiener filter made from her own spectrum, with and without its mean.

    The mean may be a line of sight or her receiver's DC offset.
    """
    missing = ~np.isfinite(iq)
    present = np.where(missing, 0, iq).astype(complex)
    mean = present.sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
    present = np.where(missing, 0, present - mean)
    segment = min(_SEGMENT * step, max(len(iq) // 16, 1))
    frequencies, spectra = welch(present, nperseg=segment, detrend=False, return_onesided=False, axis=0)
    spectrum = spectra.mean(axis=1) + np.finfo(float).tiny
    noise = np.median(spectrum)
    if not spectrum.max() > 4 * noise:  # no band stands out, so there is nothing to filter
        gain = np.ones(len(iq))
    else:
        passed = np.where(spectrum > 1.5 * noise, 1 - noise / spectrum, 0)
        gain = np.interp(fft.fftfreq(len(iq)), frequencies, passed, period=1)
    clean = np.where(missing, np.nan, fft.ifft(fft.fft(present, axis=0) * gain[:, None], axis=0))
    return [clean, clean + mean]


def like(alice: np.ndarray, eve: np.ndarray) -> np.ndarray:
    """Her values with the distribution of Alice's, which undoes any gain, offset or compression."""
    result = np.full(eve.shape, np.nan)
    for column, (own, other) in enumerate(zip(alice.T, eve.T)):
        known, own = np.isfinite(other), np.sort(own[np.isfinite(own)])
        if known.any() and len(own):
            order = np.sort(other[known])
            ranks = np.searchsorted(order, other[known], "left") + np.searchsorted(
                order, other[known], "right"
            )
            result[known, column] = own[(ranks * len(own) / (2 * len(order))).astype(np.intp)]
    return result


def out_of_sample(terms: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The centred `target` as a regression on centred `terms` predicts it, fitted on other rows."""
    terms = terms @ np.linalg.eigh(terms.T @ terms)[1][:, -_MOST_COLUMNS:]
    fold_of, predicted = np.arange(len(target)) // _FOLD_RUN % _FOLDS, np.empty(target.shape)
    for fold in range(_FOLDS):
        tested = fold_of == fold
        predicted[tested] = terms[tested] @ np.linalg.lstsq(terms[~tested], target[~tested], rcond=1e-4)[0]
    return predicted


def regressed(alice: np.ndarray, eve: list[np.ndarray], window: int) -> np.ndarray:
    """Alice's averaged amplitudes as a regression on all of Eve's columns predicts them, out of sample."""
    with np.errstate(invalid="ignore", divide="ignore"):
        powers = [over_moving_rms(each, window) ** 2 for each in eve]
        # Without their packet gain too, which may be only her AGC.
        powers += [
            each / each.mean(axis=1, keepdims=True)
            for each in map(np.nan_to_num, powers)
            if each.shape[1] > 1
        ]
        target = centred(over_moving_rms(alice, window) ** 2)
    predicted = out_of_sample(centred(np.hstack(powers)), target)
    return np.sqrt(np.maximum(1 + predicted, 1e-3) * np.nan_to_num(moving_mean(alice**2, len(alice) * 2)))


def coherent_sum(alice: np.ndarray, antennas: list[np.ndarray]) -> np.ndarray:
    """The amplitudes of the weighted sum of N x K IQ traces whose power is most like Alice's.

    Power is linear in the traces' products, so a regression on those finds the weights without her phase.
    """
    gains = [
        np.nan_to_num(each / np.sqrt(np.mean(np.abs(np.nan_to_num(each)) ** 2) or 1)) for each in antennas
    ]
    stacked = np.stack([*gains[:_MOST_ANTENNAS], np.ones(alice.shape)], axis=-1).reshape(alice.size, -1)
    count, heard = stacked.shape[1], np.isfinite(sum(antennas))
    rows = np.flatnonzero(heard & np.isfinite(alice))
    rows = rows[:: len(rows) * count**2 // _MOST_TERMS + 1]
    products = stacked[rows, :, None] * stacked[rows, None, :].conj()
    terms = (products.real + products.imag).reshape(len(rows), count**2)  # a Hermitian matrix, as a real one
    weights = np.linalg.lstsq(terms.T @ terms, terms.T @ alice.ravel()[rows] ** 2, rcond=1e-9)[0].reshape(
        count, -1
    )
    form = (weights + weights.T - 1j * (weights - weights.T)) / 2
    power = np.sum((stacked @ form) * stacked.conj(), axis=1).real.reshape(alice.shape)
    return np.where(heard, np.sqrt(np.maximum(power, 1e-4 * np.abs(power).mean())), np.nan)

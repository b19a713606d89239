"""Eve's recordings, aligned with Alice's and cleaned up as she would clean them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import welch

from ...series.alignment import Alignment, align, read_at
from ...series.coherence import coherence
from ...series.levels import block_rms, centred, decibels, moving_mean, over_moving_rms
from ...series.subcarriers import representatives
from ...stream.quantize import NO_LABEL
from ...text.key_tables import NOT_PLACED, PLACED
from ..samples import Recording
from ..schemes.base import Scheme
from .features import Exchanged

_SEGMENT = 1024  # Doppler bins of her Wiener filter, for each averaged sample
_SHADOWING = 24  # coherence times; slower changes may be her own
_MOST_COLUMNS = 64  # of eve that are combined, strongest components first
_FOLDS, _FOLD_RUN = 4, 64


@dataclass(frozen=True)
class Observations:
    """Versions of Eve's traces on Alice's rows, where she `heard` any, and whether each trace was aligned."""

    views: list[Recording]
    heard: np.ndarray
    alignments: list[str]


def _filtered(iq: np.ndarray, step: int) -> list[np.ndarray]:
    """Her amplitudes after a Wiener filter made from her own spectrum, with and without its mean.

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
    return [np.abs(clean), np.abs(clean + mean)]


def _alignment(alice: Recording, versions: list[np.ndarray], width: int) -> Alignment | None:
    """The best over her versions, and over the series that stand for many subcarriers."""
    levels, found = decibels(representatives(alice.values)).T, []
    for version in versions:
        if len(averaged := block_rms(version, alice.step)):
            pairs = zip(levels[:2], decibels(representatives(averaged)).T)
            found += [align(alice_level, eve_level, width) for alice_level, eve_level in pairs]
    return max(filter(None, found), key=lambda each: each.correlation, default=None)


def _like(alice: np.ndarray, eve: np.ndarray) -> np.ndarray:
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


def _combined(alice: np.ndarray, eve: list[np.ndarray], window: int) -> np.ndarray:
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
    terms = centred(np.hstack(powers))
    terms = terms @ np.linalg.eigh(terms.T @ terms)[1][:, -_MOST_COLUMNS:]
    fold_of, predicted = np.arange(len(alice)) // _FOLD_RUN % _FOLDS, np.empty(alice.shape)
    for fold in range(_FOLDS):
        tested = fold_of == fold
        predicted[tested] = terms[tested] @ np.linalg.lstsq(terms[~tested], target[~tested], rcond=1e-4)[0]
    return np.sqrt(np.maximum(1 + predicted, 1e-3) * np.nan_to_num(moving_mean(alice**2, len(alice) * 2)))


def observe(alice: Recording, traces: list[np.ndarray]) -> Observations:
    """Each trace is rows by columns, of any length. One that is not aligned is taken as given."""
    width, rows = coherence(alice.values), np.arange(len(alice.amplitude))
    window = _SHADOWING * width + 1
    views, aligned, alignments, heard = [], [], [], np.zeros(len(rows), bool)
    for trace in traces:
        versions = [np.abs(trace), *_filtered(trace, alice.step)] if np.iscomplexobj(trace) else [trace]
        alignment = _alignment(alice, versions, width)
        alignments.append(PLACED if alignment else NOT_PLACED)
        lags = alignment.lags[np.minimum(rows // alice.step, len(alice.values) - 1)] if alignment else 0
        versions = [read_at(version.astype(float), rows + lags * alice.step) for version in versions]
        if alignment and alignment.sign < 0:
            versions = [1 / np.where(version > 0, version, np.nan) for version in versions]
        aligned.append((alignment is not None, np.isfinite(versions[0]).any(axis=1), versions))

    # A trace that was aligned decides where she listened, lest one that hears nothing dilute it.
    any_aligned = any(found for found, _, _ in aligned)
    for found, listened, versions in aligned:
        heard |= listened & (found or not any_aligned)
        if versions[0].shape == alice.amplitude.shape:
            versions = [*versions, over_moving_rms(versions[-1], window * alice.step)]
            views += [alice.with_amplitude(_like(alice.amplitude, version)) for version in versions]
    averaged = [block_rms(version, alice.step) for _, _, versions in aligned for version in versions]
    if alice.values.shape[1] > 1 or sum(each.shape[1] for each in averaged) > 1:
        views.append(alice.with_values(_combined(alice.values, averaged, window)))
    return Observations(views, heard, alignments)


def guessed_bits(eve: Observations, scheme: Scheme, layers: list[Exchanged]) -> np.ndarray:
    """Alice's raw bits as the scheme gives them on the best of Eve's views; -1 where she has no label."""
    guesses, alice = [], np.concatenate([own.bits for own in layers], axis=None)
    for view in eve.views:
        viewed, parts = scheme.layers(view), []
        for own in layers:
            has_label = viewed[own.index].labels.ravel()[own.positions, None] >= 0
            parts.append(np.where(has_label, viewed[own.index].bits(own.positions).astype(np.int8), NO_LABEL))
        guesses.append(np.concatenate(parts, axis=None))
    return max(guesses, key=lambda bits: np.sum(bits == alice) - np.sum(bits == 1 - alice))

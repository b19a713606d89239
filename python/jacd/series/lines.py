"""Spectral lines: the ones that stand out, and the evidence for many that do not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

_FLOOR_BINS = 64  # a median over this many bins is the continuous spectrum; slower lines count as trend
_LINE_HEIGHT = 30.0  # times that median: an exponential bin gets there once in 1e9
_MOST_LINES = 64
_GROUP_BINS = 16  # narrow enough that a continuous spectrum is flat across them
_OCCUPIED = 0.97  # the groups that hold this share of the power above the noise are examined
_LEAST_GROUPS = 4
_EDGE_EXCESS = 2.0  # allowed for the group at the band's edge, which is rough in sound fading too
_IQ_EDGES = 3  # IQ has two, and may have a line of sight
_TWO_PERIODOGRAMS = 2 / 3  # of the variance of one; their statistics correlate by a third
_GROUP_EXCESS_LIMIT = 2.5  # so that a few lines, such as a ripple's, cannot speak for the whole band


@dataclass(frozen=True)
class Lines:
    """How many sinusoids stand out of a series, their sum, and their share of its variance.

    The strongest `main` of them have nine tenths of that.
    """

    count: int
    main: int
    waveform: np.ndarray
    share: float


def _line_frequencies(values: np.ndarray) -> np.ndarray:
    """In cycles a sample, the strongest first."""
    size = fft.next_fast_len(len(values), real=True)
    power = np.abs(fft.rfft(values * np.hanning(len(values)), size)) ** 2 + np.finfo(float).tiny
    groups = len(power) // _FLOOR_BINS
    if groups < 2:
        return np.empty(0)
    medians = np.median(power[: groups * _FLOOR_BINS].reshape(groups, -1), axis=1)
    padded = np.pad(medians, 1, "edge")
    floors = np.maximum(medians, np.maximum(padded[:-2], padded[2:]))  # a slope is no line
    power = np.append(power, power[-2])  # the spectrum mirrors at half the sample rate
    bins = np.arange(_FLOOR_BINS, len(power) - 1)
    floor = np.maximum(floors[np.minimum(bins // _FLOOR_BINS, groups - 1)], 1e-9 * power.max())
    peaks = bins[
        (power[bins] > _LINE_HEIGHT * floor)
        & (power[bins] >= power[bins - 1])
        & (power[bins] > power[bins + 1])
    ]
    peaks = peaks[np.argsort(-power[peaks])[:_MOST_LINES]]
    left, centre, right = (np.log(power[peaks + side]) for side in (-1, 0, 1))
    return (peaks + (left - right) / (2 * (left - 2 * centre + right))) / size


def find_lines(values: np.ndarray) -> Lines:
    """The fixed sinusoids in a centred series that has nothing missing."""
    rest, frequencies = values.copy(), _line_frequencies(values)
    explained = np.zeros(len(frequencies))
    for index, frequency in enumerate(frequencies):
        phase = 2 * np.pi * frequency * np.arange(len(values))
        for wave in (np.cos(phase), np.sin(phase)):
            weight = (rest @ wave) / max(wave @ wave, 1.0)
            rest -= weight * wave
            explained[index] += weight**2
    main = int(np.searchsorted(np.cumsum(explained), 0.9 * explained.sum())) + bool(len(frequencies))
    return Lines(
        len(frequencies), main, values - rest, 1 - (rest @ rest) / (values @ values) if values.any() else 0.0
    )


@dataclass(frozen=True)
class Roughness:
    """By what share the periodogram of `values` has a larger mean square than a continuous spectrum's.

    `variance` is that of the `excess` if the bins are independent.
    """

    values: np.ndarray
    excess: float = 0.0
    variance: float = 1.0

    @property
    def score(self) -> float:
        """The excess in sigmas. Power that comes in bursts ties the bins together, which lowers it."""
        if not self.excess:
            return 0.0
        bursts = np.abs(fft.fft(np.abs(self.values) ** 2))
        ties = float(np.sum((bursts / bursts[0]) ** 4))
        return float(self.excess / np.sqrt(self.variance * ties))


def roughness(values: np.ndarray, span: int) -> Roughness:
    """Whether the periodograms of `span` samples are rougher than a continuous spectrum allows.

    A process that keeps renewing itself has exponentially distributed bins. Fixed sinusoids, even
    several to a bin, make some bins lastingly stronger than their neighbours, which raises the sum of
    squared shares within a group of bins (Greenwood's statistic). `values` may be complex.
    """
    rows = values[: len(values) // span * span].reshape(-1, span)
    rows = rows - rows.mean(axis=1, keepdims=True)
    size = _GROUP_BINS
    if np.iscomplexobj(rows):
        spectra, allowance = fft.fft(rows, 2 * span)[:, 2 * size : -2 * size], _IQ_EDGES * _EDGE_EXCESS
    else:
        spectra, allowance = fft.rfft(rows, 2 * span)[:, 4 * size : -1], _EDGE_EXCESS
    if (count := spectra.shape[1] // (2 * size)) < _LEAST_GROUPS:
        return Roughness(values)
    # Rows by groups by bins, and last the two periodograms, of which one lies between the other's bins.
    power = np.abs(spectra[:, : count * 2 * size].reshape(len(rows), count, size, 2)) ** 2
    level = power.mean(axis=(0, 2, 3))
    strongest = np.argsort(-level)
    held = np.cumsum(np.maximum(level[strongest] - 0.9 * np.quantile(level, 0.25), 0))
    groups = power[:, strongest[: max(np.searchsorted(held, _OCCUPIED * held[-1]) + 1, _LEAST_GROUPS)]]
    groups = groups[np.all(groups.sum(axis=2) > 0, axis=(1, 2))]  # a span may be all still
    if not len(groups):
        return Roughness(values)
    shares = groups / groups.sum(axis=2, keepdims=True)
    excesses = np.minimum((shares**2).sum(axis=2) * (size + 1) / 2 - 1, _GROUP_EXCESS_LIMIT).mean(axis=2)
    excess = excesses.mean() - allowance / excesses.shape[1]
    variance = _TWO_PERIODOGRAMS * (size - 1) / ((size + 2) * (size + 3)) / excesses.size
    return Roughness(values, float(excess), variance)

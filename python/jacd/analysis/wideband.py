"""A recording of several subcarriers: what to measure of it, and what it holds across frequency."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import FileError
from ..recordings.pair import RecordedPair
from ..recordings.trace import Trace
from ..series.levels import fluctuation
from ..series.subcarriers import live_subcarriers, packet_gain_is_shared, without_packet_gain
from ..stream.meter import figures
from .counting import PowerMoments
from .excerpt import SEGMENTS, excerpt
from .results import Subcarrier, Wideband

_JUDGED_VALUES, _LEAST_JUDGED_PROBES = 1 << 19, 2048
_KEPT_IN_MEMORY = 1 << 24  # values of an end; a longer one is cleaned each time it is read
_COHERENT = 0.5  # the usual correlation of powers by which a coherence bandwidth is defined
_SHARED = 0.5  # at this correlation, what the ends share of a component is as strong as what they do not
_OUTLIERS = 0.02  # this share is clipped at each extreme, so that a few odd packets decide nothing
_CHANCE = 4  # standard errors that a correlation must reach
_ROUNDING = 1e-6  # a component this far below the strongest is the samples' own rounding


class Cleaned(NamedTuple):
    """The `pair` to measure, and the `columns` of the input that it keeps."""

    pair: RecordedPair
    columns: np.ndarray
    packet_gain_removed: bool


def _probes(trace: Trace) -> np.ndarray:
    """A bounded sample of probes x subcarriers."""
    size = max(_JUDGED_VALUES // trace.width, _LEAST_JUDGED_PROBES) // SEGMENTS
    return excerpt(trace, size=size).swapaxes(1, 2).reshape(-1, trace.width)


def _cleaned_trace(trace: Trace, columns: np.ndarray, remove_gain: bool) -> Trace:
    def fetch(start: int, stop: int) -> np.ndarray:
        kept = trace.amplitude(start, stop)[:, columns]
        if remove_gain:
            kept = without_packet_gain(kept).astype(kept.dtype)
        return np.ascontiguousarray(kept) if len(columns) > 1 else kept[:, 0]

    if trace.length * trace.width > _KEPT_IN_MEMORY:
        return replace(trace, fetch=fetch, width=len(columns))
    step = _JUDGED_VALUES // trace.width + 1
    return Trace.of(trace.name, np.concatenate([fetch(at, at + step) for at in range(0, trace.length, step)]))


def cleaned(pair: RecordedPair) -> Cleaned:
    """Without null subcarriers, and without each packet's gain if that is each receiver's own."""
    if pair.width == 1:
        return Cleaned(pair, np.arange(1), False)
    alice, bob = _probes(pair.alice), _probes(pair.bob)
    columns = np.flatnonzero(live_subcarriers(alice) & live_subcarriers(bob))
    if not len(columns):
        raise FileError("no subcarrier carries a signal at both ends")
    remove_gain = not packet_gain_is_shared(alice[:, columns], bob[:, columns])
    first, second, *eve = (
        _cleaned_trace(trace, columns, remove_gain) if trace.width == pair.width else trace
        for trace in (pair.alice, pair.bob, *pair.eve)
    )
    return Cleaned(replace(pair, alice=first, bob=second, eve=eve), columns, remove_gain)


def _power_swings(pair: RecordedPair, powers: np.ndarray) -> np.ndarray:
    """Ends x probes x subcarriers: the power over its mean, less its mean, and zero where it is missing."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.square(
            [_probes(trace) / np.sqrt(power) for trace, power in zip((pair.alice, pair.bob), powers)]
        )
    present = np.isfinite(ends).all(axis=0)
    means = np.where(present, ends, 0).sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=0), 1)
    return np.where(present, ends - means, 0)


def _agreement(alice: np.ndarray, bob: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the ends' correlation and its standard error if they shared nothing."""

    def pearson(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        scale = np.sqrt(np.sum(first**2, axis=0) * np.sum(second**2, axis=0))
        return np.sum(first * second, axis=0) / np.where(scale > 0, scale, np.inf)

    memory = np.clip(pearson(alice[1:], alice[:-1]) * pearson(bob[1:], bob[:-1]), 0, 1 - 1e-12)
    # The variance of a correlation is the sum of this product over all lags. It is taken to fall as a
    # Gaussian, as it does for smooth fading.
    dependence = np.maximum(np.sqrt(np.pi / -np.log(np.maximum(memory, 1e-12))), 1)
    return pearson(alice, bob), np.sqrt(dependence / len(alice))


def shared_components(swings: np.ndarray) -> int:
    """How many principal components of the powers the two ends agree on.

    The components come from each end's own covariance, so they do not favour agreement.
    """
    swings = np.stack([fluctuation(end) for end in swings])  # a slow drift that both see is no fading
    stacked = swings.reshape(-1, swings.shape[-1])
    strengths, patterns = np.linalg.eigh(stacked.T @ stacked)
    components = swings @ patterns[:, strengths > _ROUNDING * strengths[-1]]
    if not components.size:
        return 0
    limits = np.quantile(components, [_OUTLIERS, 1 - _OUTLIERS], axis=1, keepdims=True)
    correlation, error = _agreement(*np.clip(components, *limits))
    beyond_chance = np.arctanh(np.clip(correlation, 0, 1 - 1e-12)) > _CHANCE * error
    return int(np.sum((correlation > _SHARED) & beyond_chance))


def coherence(swings: np.ndarray, columns: np.ndarray) -> float | None:
    """The distance in columns at which the powers' correlation falls to one half, if it does.

    One end's subcarrier is compared with the other's, so that noise, which they do not share, drops out.
    """
    covariance = swings[0].T @ swings[1]
    distances = np.abs(columns[:, None] - columns).ravel()
    counts = np.bincount(distances)
    present = np.flatnonzero(counts)
    curve = np.bincount(distances, covariance.ravel())[present] / counts[present]
    if curve[0] <= 0 or not len(below := np.flatnonzero(curve < _COHERENT * curve[0])):
        return None
    around = [below[0], below[0] - 1]
    return float(np.interp(_COHERENT * curve[0], curve[around], present[around]))


def across_frequency(
    clean: Cleaned, width: int, moments: PowerMoments, counts: np.ndarray, spacing: float | None
) -> Wideband:
    """The figures of a recording of `width` columns, whose cleaned pair gave the meter's `counts`."""
    pair, powers = clean.pair, moments.powers.reshape(2, -1)
    swings = _power_swings(pair, powers)
    components = shared_components(swings)
    distance = coherence(swings, clean.columns) if components else None
    each: list[Subcarrier] = [
        {"column": column, "power": power, "observed_rho": rho, **figures(own, pair.sample_rate)}
        for column, power, rho, own in zip(
            clean.columns.tolist(), powers.T.tolist(), moments.each_rho, counts.reshape(len(counts), -1).T
        )
    ]
    return {
        "subcarriers": len(clean.columns),
        "dropped": np.setdiff1d(np.arange(width), clean.columns).tolist(),
        "packet_gain_removed": clean.packet_gain_removed,
        "coherence_subcarriers": distance,
        "coherence_bandwidth": distance * spacing if distance and spacing else None,
        "shared_components": components,
        "per_subcarrier": each,
    }

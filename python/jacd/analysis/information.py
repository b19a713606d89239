"""How many bits a probe the two ends' envelopes share: their mutual information rate, estimated.

1. The powers are thinned to the band that holds what the ends share, so that oversampling adds nothing.
2. Subcarriers become principal components, whose figures are added.
3. In each block, Bob's value is regressed on his earlier ones. What Alice's values around it tell of the
   rest is the rate, which for Gaussian series is I = 1/2 log2(var(b | past) / var(b | past, Alice)).
   Given Eve, her values join the past. All are first mapped to a normal distribution by their ranks.

`benchmarks/information.py` measures its error and its interval's coverage, and set the tuned constants.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import digamma, ndtri, stdtrit

from ..errors import ParameterError, require
from ..recordings.pair import RecordedPair
from ..recordings.trace import Trace
from ..series.arrays import checked_samples
from ..series.gaps import filled, rows_by_counter
from ..series.levels import moving_mean
from .excerpt import SEGMENTS, excerpt, spread
from .results import SharedInformation
from .wideband import cleaned

MIN_PROBES = 128
_SEGMENT_VALUES, _SHORTEST_SEGMENT = 1 << 16, 1024  # of a long recording's excerpt; values, and probes
_STRIDE_STEP = 16  # by which a recording is read more sparsely, while a segment holds too few fades
# The band ends where what lies above is this share of the octave below. The spectrum of a Jakes channel's
# power then ends 5% further on; one that falls more slowly than f^-4.5 never does.
_BAND_TAIL, _BAND_MARGIN = 0.1, 1.05
_NARROWEST_BAND = 8  # cosines
_TREND_WINDOWS, _SHORTEST_TREND = 16, 127  # a trend's window is this part of a segment, or so many probes
_SMOOTH_STEP = 0.15  # neighbouring Jakes powers correlate more from 3.7 probes a Doppler period on
_MOST_COMPONENTS, _WEAKEST_COMPONENT = 32, 1e-4  # the latter in variance, over the strongest's
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 384, 5, 128  # thinned samples in which the link is taken as steady
_MOST_LAGS, _SAMPLES_PER_LAG = 4, 64
_SAMPLES_PER_GROUP = 48  # that share a variance
_MOST_EVE_COLUMNS = 4  # more are first combined into one
_METHOD_ERROR = 0.1  # relative; what more samples do not remove
# A key of 128 bits pays about this many more in fixed costs, and long recordings keep such shares.
_SHORTEST_KEY_COST, _KEY_SHARES = 128 + 400, (0.3, 0.1)
_LEAST_FOR_KEY = 0.1  # bits an independent sample; with less, correcting the errors costs all
_FEWEST_FADES = 64  # independent samples; fewer cannot be told from a drift, which gives no key
_FEWEST_FOR_KEY = (500, 1000)  # probes; however much they hold, an exchange needs these to choose settings


class _Thinned(NamedTuple):
    """Each one's series as columns x time. `rate` is the independent samples that a probe holds."""

    alice: np.ndarray
    bob: np.ndarray
    eve: np.ndarray
    rate: float
    smooth: bool  # whether the probes follow the fading, at about four a Doppler period or more


def _powers(amplitudes: np.ndarray) -> np.ndarray:
    """Each column's power over its mean. Lost probes are interpolated."""
    with np.errstate(over="ignore", invalid="ignore"):
        powers = np.square(amplitudes, dtype=float)
    powers[np.isinf(powers)] = np.nan
    for segment in powers:
        segment[:] = np.nan_to_num(filled(segment.T).T)
    means = powers.mean(axis=(0, 2), keepdims=True)
    return powers / np.where(means > 0, means, 1)


def _cosines(powers: np.ndarray) -> np.ndarray:
    """Of the power over its trend, lest a loud stretch decide the band and ring through the quiet ones."""
    window = max(powers.shape[-1] // _TREND_WINDOWS, _SHORTEST_TREND)
    trend = moving_mean(powers.mean(axis=1).T, window).T[:, None]
    return fft.dct(np.divide(powers, trend, out=np.ones_like(powers), where=trend > 0) - 1)


def _shared_band(cross_spectrum: np.ndarray) -> int:
    """How many of its cosines lie below a cliff."""
    below, squares = np.cumsum(cross_spectrum), np.cumsum(cross_spectrum**2)
    half = np.arange(len(below)) // 2
    # Unrelated ends have only chance in an octave, and that too ends with their fading.
    octave = np.maximum(below - below[half], np.sqrt(squares - squares[half]))
    above = np.maximum.accumulate(np.abs(below[-1] - below)[::-1])[::-1]
    cliffs = np.flatnonzero((above < _BAND_TAIL * octave) & (half >= _NARROWEST_BAND // 2))
    return min(math.ceil(_BAND_MARGIN * (cliffs.min(initial=len(below)) + 1)), len(below))


def _thinned(pair: RecordedPair, stride: int = 1) -> _Thinned:
    size = max(_SEGMENT_VALUES // pair.width, _SHORTEST_SEGMENT)
    amplitudes = [excerpt(trace, stride, size) for trace in (pair.alice, pair.bob, *pair.eve)]
    present = (np.isfinite(amplitudes[0]) & np.isfinite(amplitudes[1])).any(axis=1)
    segments, length = present.shape
    series = list(map(_powers, amplitudes))
    cosines = list(map(_cosines, series))
    cross_spectrum = (cosines[0] * cosines[1]).sum(axis=(0, 1))
    band = _shared_band(cross_spectrum)
    if segments == SEGMENTS and band < min(_BLOCK, length / _STRIDE_STEP):
        return _thinned(pair, stride * _STRIDE_STEP)
    if (count := max(band, MIN_PROBES)) * _BAND_MARGIN < length:
        series = [fft.idct(each[..., :count]) for each in cosines]
        present = np.logical_or.reduceat(present, np.arange(count) * length // count, axis=1)
    alice, bob, *eve = (each.swapaxes(0, 1)[:, present] for each in series)
    next_probe = cross_spectrum @ np.cos(np.pi * np.arange(length) / length)
    smooth = bool(next_probe > _SMOOTH_STEP * cross_spectrum.sum())
    return _Thinned(alice, bob, np.vstack([alice[:0], *eve]), present.mean() * band / length / stride, smooth)


def _components(alice: np.ndarray, bob: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Chosen by each end's own covariance, since choosing by the ends' likeness would find some by chance."""
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(alice) + np.cov(bob)))
    strongest = vectors[:, variances >= _WEAKEST_COMPONENT * variances[-1]][:, -_MOST_COMPONENTS:]
    return strongest.T @ alice, strongest.T @ bob


def _normal_scores(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Along the last axis. Ties are broken at random, so whole decibels hold no more than they can."""
    count = values.shape[-1]
    shuffle, scores = rng.permutation(count), np.empty(values.shape)
    order = shuffle[np.argsort(values[..., shuffle], kind="stable")]
    np.put_along_axis(scores, order, ndtri((np.arange(count) + 0.5) / count), axis=-1)
    return scores


def _residual(target: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """What least squares leaves of each block's `target`; `regressors` has one more axis, the last."""
    basis = np.linalg.qr(np.concatenate([np.ones((*target.shape, 1)), regressors], axis=-1))[0]
    return target - (basis @ (basis.swapaxes(-1, -2) @ target[..., None]))[..., 0]


def _log_variance(residual: np.ndarray, fitted: int) -> np.ndarray:
    """In nats, and unbiased for normal errors of which so many coefficients were fitted."""
    squares = np.maximum(np.sum(residual**2, axis=-1), np.finfo(np.float32).eps)
    return np.log(squares / 2) - digamma((residual.shape[-1] - fitted) / 2)


def _pair_information(target: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """In nats, of normal scores. The error's variance may depend on the guess, as it does in deep fades."""
    groups = max(target.shape[-1] // _SAMPLES_PER_GROUP, 1)
    errors = np.zeros(len(target))
    for group in np.array_split(np.argsort(guess), groups, axis=-1):
        targets, guesses = (np.take_along_axis(each, group, axis=-1) for each in (target, guess))
        errors += _log_variance(_residual(targets, guesses[..., None]), 2) / groups
    return (_log_variance(target, 1) - errors) / 2


def _block_bits(alice: np.ndarray, bob: np.ndarray, eve: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The bits a sample of one component, in each of the `blocks`, which are rows of indices."""
    rng, lags = np.random.default_rng(0), min(blocks.shape[1] // _SAMPLES_PER_LAG + 1, _MOST_LAGS)
    if len(eve) > _MOST_EVE_COLUMNS:
        eve = (np.linalg.lstsq(eve.T, alice + bob, rcond=None)[0] @ eve)[None]
    around_alice, around_bob, *around_eve = (
        sliding_window_view(_normal_scores(each[blocks], rng), 2 * lags + 1, axis=-1)
        for each in (alice, bob, *eve)
    )
    known = np.concatenate([around_bob[..., :lags], *around_eve], axis=-1)
    news = _residual(around_bob[..., lags], known)
    guess = news - _residual(news, np.concatenate([known, around_alice], axis=-1))
    free = news.shape[-1] - known.shape[-1] - 1
    by_chance = (digamma((free - 1) / 2) - digamma((free - 2 * lags - 1) / 2)) / 2
    nats = _pair_information(_normal_scores(news, rng), _normal_scores(guess, rng)) - by_chance
    return np.where(guess.std(axis=-1) > np.finfo(np.float32).eps, nats, 0) / math.log(2)


def _margin(bits: np.ndarray) -> np.ndarray:
    """Half the 95% interval of the mean along the last axis."""
    return stdtrit(bits.shape[-1] - 1, 0.975) * bits.std(axis=-1, ddof=1) / math.sqrt(bits.shape[-1])


def _estimate(series: _Thinned, eve: np.ndarray) -> tuple[float, list[float]]:
    alice, bob = _components(series.alice, series.bob)
    total = alice.shape[1]

    def bits_in(count: int) -> np.ndarray:
        """Components x blocks."""
        chosen = spread(count, max(_MOST_BLOCKS // len(alice), 2 * _FEWEST_BLOCKS))
        blocks = np.arange(total - total % count).reshape(count, -1)[chosen]
        return np.array([_block_bits(*ends, eve, blocks) for ends in zip(alice, bob)])

    bits = bits_in(max(total // _BLOCK, 1))
    # Short blocks read low, so they serve only to show the spread.
    parts = bits if bits.shape[1] >= _FEWEST_BLOCKS else bits_in(_FEWEST_BLOCKS)
    # C components of a power come from (C + 1) / 2 complex taps, each with half the power's bandwidth.
    shared = max(np.count_nonzero(bits.mean(axis=1) > _margin(parts)), 1)
    rate = float(series.rate) * ((shared + 1) / (2 * shared) if series.smooth else 1)
    mean = max(rate * float(bits.sum(axis=0).mean()), 0.0)
    margin = math.hypot(rate * _margin(parts.sum(axis=0)), _METHOD_ERROR * mean)
    return mean, [max(mean - margin, 0.0), mean + margin]


def _in_time(pair: RecordedPair, ids: np.ndarray | None) -> RecordedPair:
    """With an empty row for each number that is missing, since closing the gap would look like fading."""
    if ids is None or not np.all(np.diff(ids) > 0):
        return pair
    rows = rows_by_counter(ids)
    index = np.full(rows[-1] + 1, -1)
    index[rows] = np.arange(len(pair))
    alice, bob, *eve = (trace.rows(index) for trace in (pair.alice, pair.bob, *pair.eve))
    return replace(pair, alice=alice, bob=bob, eve=eve)


def information_of(pair: RecordedPair, ids: np.ndarray | None = None) -> SharedInformation | None:
    """Of a pair that has been `cleaned`; None if it is too short. Eve's unpaired traces are left out."""
    pair = replace(pair, eve=[trace for trace in pair.eve if trace.length == len(pair)])
    timed = _in_time(pair, ids)
    series = _thinned(timed) if len(pair) >= MIN_PROBES else None
    if series is None or series.alice.shape[1] < MIN_PROBES:
        return None
    series = series._replace(rate=series.rate * len(timed) / len(pair))
    bits, interval = least = _estimate(series, series.eve[:0])
    if pair.eve:
        least = min(least, _estimate(series, series.eve))
    needed = None
    is_drift = series.rate * len(pair) < _FEWEST_FADES
    if least[1][0] and least[0] > _LEAST_FOR_KEY * series.rate and not is_drift:
        lengths = np.maximum(_SHORTEST_KEY_COST / np.multiply(_KEY_SHARES, least[0]), _FEWEST_FOR_KEY)
        needed = [int(float(f"{probes:.2g}")) for probes in lengths]
    return {
        "bits_per_probe": bits,
        "interval": interval,
        "given_eve": least[0] if pair.eve else None,
        "given_eve_interval": least[1] if pair.eve else None,
        "probes_for_key": needed,
    }


def information_in(
    alice: ArrayLike,
    bob: ArrayLike,
    eve: Sequence[ArrayLike],
    unit: str | None = None,
    ids: np.ndarray | None = None,
) -> SharedInformation | None:
    pair = RecordedPair.from_arrays(alice, bob, unit=unit)
    require(all(map(np.ndim, eve)), "eve takes a list of Eve's traces: for a single one, give eve=[trace]")
    traces = [Trace.of("Eve", checked_samples("Eve's array", each, unit)) for each in eve]
    require(
        all(trace.length == len(pair) for trace in traces),
        f"each of Eve's traces needs a row for each of the {len(pair)} probes; give NaN for those she lacks",
    )
    return information_of(cleaned(replace(pair, eve=traces)).pair, ids)


def shared_information(
    alice: ArrayLike, bob: ArrayLike, eve: Sequence[ArrayLike] = (), *, unit: str | None = None
) -> SharedInformation:
    """Estimate the bits a probe that two ends' envelopes share. A secret rate should stay under it.

    It is no secret rate: keys keep a tenth to a third of it. It counts whatever the ends have in common,
    a public hop pattern or a replay too, and leaves out the phase.

    Args:
        alice: Her N aligned probes, or N probes by K subcarriers: complex gains, amplitudes or logged
            levels, with NaN for a lost probe. N is at least 128.
        bob: His, of the same shape.
        eve: A list of Eve's traces, each with a row for each of those probes.
        unit: What real arrays hold, as for `measure`.

    Returns:
        A dict of `bits_per_probe` and its 95% `interval`; `given_eve` and `given_eve_interval`, the same
        for what Eve's traces do not tell, or None without any; and `probes_for_key`, the rough range of
        lengths at which a 128-bit key could first be made, or None if the ends show too little.

    >>> from jacd import JakesChannel, Link
    >>> alice, bob = JakesChannel(Link(0.95, doppler=1, sample_rate=20), seed=1).generate(100_000)
    >>> round(20 * shared_information(alice, bob)["bits_per_probe"])  # bits a Doppler period
    6
    """
    if found := information_in(alice, bob, eve, unit):
        return found
    raise ParameterError(f"shared information needs at least {MIN_PROBES} probes that both ends received")

"""Stage: screen. What one end can tell from its own samples: whether they keep renewing themselves.

Entropy estimators look a few labels back. A loop, or a channel of a few fixed paths, passes them all
while a short stretch of it determines the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..series.correlation import lagged_products
from ..series.levels import block_rms, centred, decibels, fluctuation, moving_mean
from ..series.lines import find_lines, roughness
from ..series.reciprocity import STILL_SPREAD, spread_of, static
from ..series.repeats import find_repeat
from ..series.subcarriers import representatives
from .activity import active_part
from .advice import LEAST_LABELS, MORE_MOVEMENT
from .result import NoKey

MIN_SAMPLES = 400
_LEAST_AVERAGED, _MOST_AVERAGED = 1 << 13, 1 << 22  # samples that averaging aims to leave
_SMOOTH_GROWTH = 2.6  # between a random walk's 2 and a smooth curve's 4
_COHERENCE_SPAN = 1 << 21
_SAMPLES_A_COHERENCE = 3
_POWER_TREND, _POWER_SCALE, _SHORTEST_SPAN = 128, 320, 256  # coherence times
_GLITCH = 1e6  # times the median amplitude; running sums would lose all other samples beside it
_POWER_LIMIT = 7.0  # times the mean, which Rayleigh fading passes once in a thousand samples

_LOOP, _REPLAYED_STRETCH = 0.75, 0.5  # correlations of the direction of change; noise at 10 dB leaves 0.55
_MOSTLY_LINES = 0.75  # of the power's variance; a ripple with less is taken off or charged instead
_BEAT_LINES = 3  # two or three paths beat with this many lines, and are periodic without being a loop
# (excess, score) of `roughness`, above which there are few paths. Over the whole recording, continuous
# spectra score within 3 of zero. In short spans their slope alone gives an excess of up to 0.06, and the
# edges of the Doppler spectrum of IQ up to 0.3.
_ROUGH_WHOLE, _ROUGH_SPANS, _ROUGH_IQ = (0.02, 4.0), (0.15, 5.0), (0.5, 5.0)


@dataclass(frozen=True)
class Screened:
    """The averaged amplitudes, their coherence time in rows, and a mask of the rows that move.

    `foreseeable` is what anyone could know of them, for the guessers: a ripple, or an earlier stretch that
    comes again weakly. `iq` is what was examined beside the amplitudes, if anything.
    """

    values: np.ndarray
    coherence: int
    active: np.ndarray
    foreseeable: list[np.ndarray]
    iq: np.ndarray | None


def coherence(amplitude: np.ndarray) -> int:
    """The lag, in samples, at which the dB autocorrelation has halved; white noise does not count."""
    head = amplitude[:_COHERENCE_SPAN].reshape(-1, *amplitude.shape[1:2] or (1,))
    changes = centred(fluctuation(decibels(representatives(head)))).T
    reach = max(2, len(head) // 8)
    curve = lagged_products(changes, changes, reach).sum(axis=0)[reach + 1 :]
    below = np.flatnonzero(curve < curve[0] / 2)
    return int(below[0]) + 1 if len(below) and curve[0] > 0 else 1


def most_averaging(count: int) -> int:
    return max(1, count // _LEAST_AVERAGED)


def _is_smooth(amplitude: np.ndarray, lag: int) -> bool:
    """Whether changes grow with the square of time around `lag`, as they do below the fading's bandwidth."""
    short, middle, long = (
        np.sum(np.nan_to_num(amplitude[apart:] - amplitude[:-apart]) ** 2, axis=0)
        for apart in (lag // 2, lag, 2 * lag)
    )
    return bool(np.all(long - middle > _SMOOTH_GROWTH * (middle - short)))


def averaging(amplitude: np.ndarray) -> int:
    """How many samples can be averaged into one without blurring a fade, or a quick change between fades."""
    if (most := most_averaging(len(amplitude))) == 1:
        return 1
    width, head = coherence(amplitude), representatives(amplitude[:_COHERENCE_SPAN])
    step, least = min(width // _SAMPLES_A_COHERENCE, most), -(-len(amplitude) // _MOST_AVERAGED)
    with np.errstate(invalid="ignore", divide="ignore"):
        head = head / np.sqrt(moving_mean(head**2, _POWER_TREND * width + 1))
    lag = width // _SAMPLES_A_COHERENCE
    while lag > 1 and not _is_smooth(head, lag):
        lag //= 2
    return max(min(step, lag), min(least, step), 1)


def relative_power(amplitude: np.ndarray, width: int) -> np.ndarray:
    """Power about its trend, at a steady variance. A sum of sinusoids stays one in power, and not in dB."""
    power = amplitude**2
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = centred(np.minimum(power / moving_mean(power, _POWER_TREND * width + 1), _POWER_LIMIT))
    variance = np.abs(moving_mean(relative**2, _POWER_SCALE * width + 1))
    return relative / np.sqrt(variance + 0.1 * variance.mean() + np.finfo(float).tiny)


def _is_rough(values: np.ndarray, span: int, limits: tuple[float, float]) -> bool:
    found = roughness(values, span)
    return found.excess > limits[0] and found.score > limits[1]


def _has_few_paths(power: np.ndarray, width: int) -> bool:
    """Paths whose Doppler shifts drift, as in GNU Radio's fading model, show in shorter spans only."""
    spans = [
        len(power) >> shift for shift in range(2, 24, 2) if len(power) >> shift >= _SHORTEST_SPAN * width
    ]
    return _is_rough(power, len(power), _ROUGH_WHOLE) or any(
        _is_rough(power, span, _ROUGH_SPANS) for span in spans
    )


def _replay(how: str) -> NoKey:
    return NoKey(
        f"replay: the recording repeats itself {how}, and a repeat holds no new secret; use a single pass"
    )


def _few_paths() -> NoKey:
    return NoKey(
        "few paths: the fading is a sum of fixed sinusoids, as from a few steady reflectors, a periodic "
        "motion or a sum-of-sinusoids simulator, so a short stretch of it predicts the rest; use a channel "
        "whose paths keep changing, or a simulator that filters noise such as jacd's own"
    )


def _screen_series(amplitude: np.ndarray, step: int) -> tuple[np.ndarray | None, int | None]:
    """Refuses one envelope, or returns its ripple in dB and the lag of a weak repeat, if it has them."""
    width, level = coherence(amplitude), decibels(amplitude)
    power = relative_power(amplitude, width)
    lines, repeat = find_lines(power), find_repeat(level, width)
    mostly_lines = lines.share > _MOSTLY_LINES
    if (
        repeat
        and repeat.overall > _LOOP
        and (not mostly_lines or (repeat.period and lines.main > _BEAT_LINES))
    ):
        raise _replay(f"after about {(repeat.period or repeat.lag) * step} samples")
    if not mostly_lines and (mirror := find_repeat(level, width, mirrored=True)) and mirror.overall > _LOOP:
        raise _replay("backwards")
    if mostly_lines or _has_few_paths(power - lines.waveform, width):
        raise _few_paths()

    ripple = find_lines(centred(level))
    if ripple.count:
        level = level - ripple.waveform
        repeat = find_repeat(level, width)
    if repeat and repeat.local > _REPLAYED_STRETCH:
        raise _replay(f"after about {repeat.lag * step} samples")
    return ripple.waveform if ripple.count else None, repeat.lag if repeat else None


def _without_glitches(values: np.ndarray) -> np.ndarray:
    """In units of their median, whatever the recording's were."""
    heard = values[values > 0]
    relative = values / (np.median(heard) if len(heard) else 1.0)
    return np.where(relative < _GLITCH, relative, np.nan)


def screen(amplitude: np.ndarray, step: int, iq: np.ndarray | None = None) -> Screened:
    """N x K amplitudes averaged over `step`, or NoKey. One subcarrier's `iq` shows paths more clearly."""
    if len(amplitude) // step < MIN_SAMPLES:
        more = max(2 * LEAST_LABELS - len(amplitude), MIN_SAMPLES)
        raise NoKey(
            f"too short: {len(amplitude)} paired samples, where {MIN_SAMPLES} is the least; a key takes "
            f"some {LEAST_LABELS} fades, so record at least {more:,} more samples"
        )
    values, foreseeable, lags = _without_glitches(block_rms(amplitude, step)), [], set()
    # Still spells make no labels, and a radio's own periodic quirks are all that there is in them.
    active = active_part(values, width := coherence(values))
    moving = np.where(active[:, None], values, np.nan)
    if values.shape[1] == 1 and (spread := spread_of(decibels(moving))) < STILL_SPREAD:
        raise NoKey(f"{static(spread)}; {MORE_MOVEMENT}")
    for series in representatives(moving).T:
        ripple, lag = _screen_series(series, step)
        if ripple is not None:
            foreseeable.append(np.broadcast_to(10 ** (ripple[:, None] / 20), values.shape))
        if lag and lag not in lags:
            lags.add(lag)
            foreseeable.append(np.concatenate([np.full_like(values[:lag], np.nan), values[:-lag]]))
    if values.shape[1] > 1:  # dividing by the packet gain blurs the lines, so try a subcarrier as it is
        subcarrier = moving[:, np.nansum(values, axis=0).argmax()]
        power = relative_power(subcarrier, width)
        if _has_few_paths(power - find_lines(power).waveform, width):
            raise _few_paths()
    if iq is not None:
        gains = np.nan_to_num(iq[::step], posinf=0, neginf=0).astype(complex)
        if _is_rough(gains / (np.abs(gains).max() or 1.0), len(gains), _ROUGH_IQ):
            raise _few_paths()
    return Screened(values, width, active, foreseeable, iq)

"""Stage: screen. What one end can tell from its own samples: whether they keep renewing themselves.

Entropy estimators look a few labels back. A loop, or a channel of a few fixed paths, passes them all
while a short stretch of it determines the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...series.coherence import coherence, relative_power
from ...series.levels import centred, decibels
from ...series.lines import find_lines, roughness
from ...series.reciprocity import STILL_SPREAD, spread_of, static
from ...series.repeats import find_repeat
from ...series.subcarriers import representatives
from ..reasons import FEW_PATHS, MORE_MOVEMENT, REPLAY, TOO_SHORT, WORTHWHILE_LABELS, NoKey
from .activity import active_part
from .averaging import averaged

MIN_SAMPLES = 400
_SHORTEST_SPAN = 256  # coherence times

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

    `side_information` is what anyone could know of them: a ripple, or an earlier stretch that comes again
    weakly.
    """

    values: np.ndarray
    coherence: int
    active: np.ndarray
    side_information: list[np.ndarray]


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
        REPLAY(f"the recording repeats itself {how}, and a repeat holds no new secret"), "use a single pass"
    )


def _few_paths() -> NoKey:
    return NoKey(
        FEW_PATHS(
            "the fading is a sum of fixed sinusoids, as from a few steady reflectors, a periodic "
            "motion or a sum-of-sinusoids simulator, so a short stretch of it predicts the rest; use a "
            "channel whose paths keep changing, or a simulator that filters noise such as jacd's own"
        )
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


def screen(amplitude: np.ndarray, step: int, iq: np.ndarray | None = None) -> Screened:
    """N x K amplitudes averaged over `step`, or NoKey. One subcarrier's `iq` shows paths more clearly."""
    if len(amplitude) // step < MIN_SAMPLES:
        more = max(2 * WORTHWHILE_LABELS - len(amplitude), MIN_SAMPLES)
        raise NoKey(
            TOO_SHORT(
                f"{len(amplitude)} paired samples, where {MIN_SAMPLES} is the least; a key takes "
                f"some {WORTHWHILE_LABELS} fades, so record at least {more:,} more samples"
            )
        )
    values, side_information, lags = averaged(amplitude, step), [], set()
    # Still spells make no labels, and a radio's own periodic quirks are all that there is in them.
    active = active_part(values, width := coherence(values))
    moving = np.where(active[:, None], values, np.nan)
    if values.shape[1] == 1 and (spread := spread_of(decibels(moving))) < STILL_SPREAD:
        raise NoKey(static(spread), MORE_MOVEMENT)
    for series in representatives(moving).T:
        ripple, lag = _screen_series(series, step)
        if ripple is not None:
            side_information.append(np.broadcast_to(10 ** (ripple[:, None] / 20), values.shape))
        if lag and lag not in lags:
            lags.add(lag)
            side_information.append(np.concatenate([np.full_like(values[:lag], np.nan), values[:-lag]]))
    if values.shape[1] > 1:  # dividing by the packet gain blurs the lines, so try a subcarrier as it is
        subcarrier = moving[:, np.nansum(values, axis=0).argmax()]
        power = relative_power(subcarrier, width)
        if _has_few_paths(power - find_lines(power).waveform, width):
            raise _few_paths()
    if iq is not None:
        gains = np.nan_to_num(iq[::step], posinf=0, neginf=0).astype(complex)
        if _is_rough(gains / (np.abs(gains).max() or 1.0), len(gains), _ROUGH_IQ):
            raise _few_paths()
    return Screened(values, width, active, side_information)

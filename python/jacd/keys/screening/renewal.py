"""Whether Alice's samples keep renewing themselves.

Entropy estimators look a few labels back. A loop, or a channel of a few fixed paths, passes them all
while a short stretch of it determines the rest. benchmarks/blemishes.py measures the false alarms.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...series.coherence import coherence, relative_power
from ...series.levels import centred, decibels
from ...series.lines import Lines, find_lines, roughness
from ...series.repeats import Directions, Echo
from ...series.subcarriers import representatives
from ..reasons import FEW_PATHS, REPLAY, NoKey

_SHORTEST_SPAN_COHERENCES = 256
_LOOP_CORRELATION = 0.75  # of the direction of change, over the whole overlap
_LOOP_SHARE = 0.1  # of the recording; a shorter overlap is a repeated stretch like any other
REPLAYED_SHARE = 0.5  # with more passes, what the search misses of each could add up to more than one
_MOSTLY_LINES = 0.75  # of the power's variance; a ripple with less is taken off or charged instead
_BEAT_LINES = 3  # two or three paths beat with this many lines, and are periodic without being a loop
# Sigmas of `roughness`, at which a recording is refused and at which it is doubted. Sound fading scores
# below zero on average.
_OVERWHELMING, _DOUBTFUL = 4.5, 2.5
# The excess that a score needs as well. In a long recording, a tiny one may come from the spectrum's slope.
_WHOLE_EXCESS, _SPAN_EXCESS, _IQ_EXCESS = 0.02, 0.15, 0.5


@dataclass
class Renewal:
    """`lags` marks the rows that repeat earlier ones, and `roughness` is the evidence of fixed paths.

    `side_information` is what anyone could know of the rest: a ripple, or a stretch that comes again weakly.
    """

    lags: np.ndarray
    roughness: float = 0.0
    side_information: list[np.ndarray] = field(default_factory=list)

    @property
    def is_doubtful(self) -> bool:
        return self.roughness > _DOUBTFUL


def replay(how: str) -> NoKey:
    return NoKey(
        REPLAY(f"the recording repeats itself {how}, and a repeat holds no new secret"), "use a single pass"
    )


def few_paths() -> NoKey:
    return NoKey(
        FEW_PATHS(
            "the fading is a sum of fixed sinusoids, as from a few steady reflectors, a periodic motion or a "
            "sum-of-sinusoids simulator, so a short stretch of it predicts the rest"
        ),
        "use a channel whose paths keep changing, or a simulator that filters noise",
    )


def _score(values: np.ndarray, span: int, least_excess: float) -> float:
    found = roughness(values, span)
    return found.score if found.excess > least_excess else 0.0


def _envelope_roughness(amplitude: np.ndarray, width: int) -> float:
    """Paths whose Doppler shifts drift, as in GNU Radio's fading model, show in shorter spans only."""
    power = relative_power(amplitude, width)
    power -= find_lines(power).waveform
    spans = [len(power) >> shift for shift in range(2, 24, 2)]
    scores = [
        _score(power, span, _SPAN_EXCESS) for span in spans if span >= _SHORTEST_SPAN_COHERENCES * width
    ]
    return max([_score(power, len(power), _WHOLE_EXCESS), *scores])


def _refuse_a_loop(echo: Echo | None, mirror: Echo | None, lines: Lines, count: int, step: int) -> None:
    """A recording that starts over, or turns back, and goes on so to its end."""

    def is_loop(found: Echo) -> bool:
        return found.correlation > _LOOP_CORRELATION and count - abs(found.lag) > _LOOP_SHARE * count

    mostly_lines = lines.share > _MOSTLY_LINES
    if echo and is_loop(echo) and (not mostly_lines or (echo.period and lines.main > _BEAT_LINES)):
        raise replay(f"after about {(echo.period or echo.lag) * step} samples")
    if mostly_lines:
        raise few_paths()
    if mirror and is_loop(mirror):
        raise replay("backwards")


def examine(values: np.ndarray, step: int, iq: np.ndarray | None = None, whole: bool = True) -> Renewal:
    """Of N x K amplitudes that are NaN where the channel is still, and one subcarrier's `iq`.

    Unless they are the `whole` recording, but follow other keys' samples, a loop is only marked.
    """
    found = Renewal(np.zeros(len(values), np.intp))
    envelopes = list(representatives(values).T)
    widths = [coherence(envelope) for envelope in envelopes]
    for envelope, width in zip(envelopes, widths):
        level = decibels(envelope)
        ripple = find_lines(centred(level))
        directions = Directions(level, width)
        echo, mirror = directions.echo(), directions.echo(mirrored=True)
        if whole:
            _refuse_a_loop(echo, mirror, find_lines(relative_power(envelope, width)), len(level), step)
        if ripple.count:
            found.side_information.append(
                np.broadcast_to(10 ** (ripple.waveform[:, None] / 20), values.shape)
            )
            directions = Directions(level - ripple.waveform, width)
            echo = directions.echo()
        for lags in (directions.repeats(echo), directions.repeats(mirror, mirrored=True)):
            found.lags = np.where(found.lags > 0, found.lags, lags)
        if echo:
            found.side_information.append(np.concatenate([np.nan * values[: echo.lag], values[: -echo.lag]]))

    if values.shape[1] > 1:  # dividing by the packet gain blurs the lines, so try a subcarrier as it is
        envelopes, widths = [*envelopes, values[:, np.nansum(values, axis=0).argmax()]], [*widths, widths[-1]]
    fresh = found.lags == 0
    scores = [
        _envelope_roughness(np.where(fresh, each, np.nan), width) for each, width in zip(envelopes, widths)
    ]
    if iq is not None:
        gains = np.nan_to_num(iq[::step][: len(values)]).astype(complex) * (
            fresh & np.isfinite(values).any(axis=1)
        )
        scores.append(_score(gains / (np.abs(gains).max() or 1.0), len(gains), _IQ_EXCESS))
    found.roughness = max(scores)
    if whole and fresh.mean() < 1 - REPLAYED_SHARE:
        raise replay(f"in {1 - fresh.mean():.0%} of its samples")
    if found.roughness > _OVERWHELMING:
        raise few_paths()
    return found

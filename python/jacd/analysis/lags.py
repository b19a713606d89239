"""Whether Bob's samples lag behind Alice's, and whether that lag holds."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

import numpy as np

from ..notices import Kind, Notice
from ..recordings.pair import RecordedPair, lag_span
from ..recordings.pairing.agreement import agreement_of, estimate_lag
from ..recordings.remarks import LAG
from ..series.correlation import LagCurve
from ..series.levels import decibels

LAG_SLIPS = Kind("lag slips")
_Lags = list[tuple[int, int]]
_STRETCHES = 8
_LEAST_SAMPLES, _LEAST_FADES = 250, 25  # in a stretch; with fewer, chance peaks win
_HINT_SIGMAS = 3.5  # chance gives such a peak in about one short stretch of a hundred
_LEAST_HINT = 0.45  # a correlation
_NULL_SPREAD = 0.2  # Doppler periods by which one deep fade may come earlier or later at the other end


def _fits_better(pair: RecordedPair, start: int, size: int, lag: int, usual: int) -> bool:
    """Whether a stretch's own lag beats the usual one by more than chance. A broad peak's top wanders."""
    alice = pair.alice.window(start, size)
    own, rival = (agreement_of(alice, pair.bob.window(start + shift, size)) for shift in (lag, usual))
    return own.beats(rival)


def _hints(pair: RecordedPair, size: int, lag: int) -> Iterator[tuple[int, int]]:
    """The short stretches that fit another lag far better than `lag`, each with that lag.

    A lag that drifts smears the peak of a long stretch. One short stretch proves little, but several do.
    """
    for start in range(0, min(len(pair) // size, 2 * _STRETCHES) * size, size):  # before it drifts far
        alice, bob = pair.envelopes(start, start + size)
        if curve := LagCurve.of(decibels(alice), decibels(bob), size // 3):
            found, height = curve.peak()
            if height > max(_LEAST_HINT, _HINT_SIGMAS * curve.chance(), 2 * curve.at(lag)):
                yield start, found


def _lags_along(pair: RecordedPair, oversampling: float) -> _Lags:
    """Where each stretch that shows a lag begins, and that lag."""
    least, span = max(_LEAST_SAMPLES, round(_LEAST_FADES * oversampling)), lag_span(pair)
    if least > span:
        return []
    size = min(max(min(len(pair), span) // _STRETCHES, least), len(pair))
    starts = np.linspace(0, len(pair) - size, min(_STRETCHES, len(pair) // size)).astype(np.int64).tolist()
    lags = [(at, lag) for at in starts if (lag := estimate_lag(*pair.envelopes(at, at + size))) is not None]
    is_patchy = len(lags) < len(starts)
    if not lags and (overall := estimate_lag(*pair.envelopes(0, span))) is not None:
        lags = [(0, overall)]
    usual = statistics.median_low(lag for _, lag in lags) if lags else 0
    lags = [
        (at, lag if lag == usual or _fits_better(pair, at, size, lag, usual) else usual) for at, lag in lags
    ]
    if is_patchy and pair.width == 1 and size >= _LEAST_SAMPLES:
        return _with_hints(lags, _hints(pair, least // 2, usual), usual, _NULL_SPREAD * oversampling)
    return lags


def _with_hints(lags: _Lags, hints: Iterator[tuple[int, int]], usual: int, near: float) -> _Lags:
    distant = [(at, lag) for at, lag in hints if abs(lag - usual) > near]
    return sorted(lags + distant) if len(distant) >= (2 if lags else 3) else lags


def diagnose_lag(pair: RecordedPair, oversampling: float | None) -> tuple[int | None, list[Notice]]:
    """Bob's lag, estimated in several stretches so that a slip shows."""
    lags = _lags_along(pair, oversampling or 0)
    if not lags:
        return None, []
    first = lags[0][1]
    if slip := next(((at, lag) for at, lag in lags if lag != first), None):
        return first, [
            LAG_SLIPS(
                f"Bob's lag changes from {first} to {slip[1]} by about pair {slip[0]}, as when a row "
                "is lost; log a sequence number that both ends share"
            )
        ]
    if first:
        total = first + pair.pairing.get("shift", 0)
        return first, [LAG(f"Bob is {first} samples behind Alice; --lag {total} aligns them")]
    return 0, []

"""Plain warnings about a recorded pair. Each begins with a fixed phrase and a colon."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..recordings.pair import LAG_SPAN, RecordedPair
from ..recordings.series import best_lag, centred, correlation, decibels, fluctuation
from ..recordings.trace import CHUNK, Trace
from .excerpt import excerpt

STATIC, NO_RECIPROCITY, TREND = "static channel", "no reciprocity", "trend only"
_SEGMENT = 1 << 15
_WEAK = 0.25  # a dB correlation below this leaves next to nothing to make a key of


def _moving_db(level: np.ndarray) -> float:
    """The dB spread that is not white, from the covariance of neighbouring samples."""
    swing = centred(level)
    return float(np.sqrt(max(np.mean(swing[1:] * swing[:-1]), 0))) if len(swing) > 1 else 0.0


def reciprocity(alice: np.ndarray, bob: np.ndarray) -> tuple[dict[str, Any], list[str]]:
    """Correlations of two dB series, and the reasons why they hold no key."""
    plain, fast = correlation(alice, bob), correlation(fluctuation(alice), fluctuation(bob))
    spread = min(float(centred(level).std()) for level in (alice, bob))
    weak = plain is None or plain < _WEAK
    found = []
    if spread < 0.75 or (weak and spread < 4 and max(_moving_db(alice), _moving_db(bob)) < 0.5):
        found.append(
            f"{STATIC}: the level is constant but for {spread:.2f} dB of noise or rounding, against 5.57 dB "
            "of Rayleigh fading; a high raw KGR here holds no secret"
        )
    if plain is not None and weak:
        found.append(f"{NO_RECIPROCITY}: the two ends correlate {plain:.2f} in dB, too little for a key")
    if not weak and (fast is None or fast < min(_WEAK, (plain or 0) / 2)):
        found.append(
            f"{TREND}: the ends correlate {plain:.2f} in dB, but {fast or 0:.2f} once the slow trend is "
            "removed; path loss is no secret, and the fading is not shared"
        )
    return {"db_correlation": plain, "fading_correlation": fast, "db_spread": spread}, found


def _lags(pair: RecordedPair, oversampling: float | None) -> tuple[int | None, list[str]]:
    """Bob's lag, estimated in up to eight stretches so that a slip shows."""
    least = max(250, round(25 * (oversampling or 0)))  # with fewer fades, chance peaks win
    if least > LAG_SPAN:
        return None, []
    size = min(max(min(len(pair) // 8, LAG_SPAN // 8), least), len(pair))
    starts = np.linspace(0, len(pair) - size, min(8, len(pair) // size)).astype(np.int64).tolist()
    found = [(at, best_lag(*map(decibels, pair.envelopes(at, at + size)))) for at in starts]
    lags = [(at, result[0]) for at, result in found if result]
    if not lags and (overall := best_lag(*map(decibels, pair.envelopes(0, LAG_SPAN)))):
        lags = [(0, overall[0])]
    if not lags:
        return None, []
    first = lags[0][1]
    if slip := next(((at, lag) for at, lag in lags if lag != first), None):
        return first, [
            f"lag slips: Bob's lag changes from {first} to {slip[1]} by about pair {slip[0]}, as when a row "
            "is lost; log a sequence number that both ends share"
        ]
    if first:
        total = first + pair.pairing.get("shift", 0)
        return first, [f"lag: Bob is {first} samples behind Alice; --lag {total} aligns them"]
    return 0, []


def _faults(trace: Trace, name: str, amplitude: np.ndarray) -> list[str]:
    found = []
    starts = np.unique(np.linspace(0, max(trace.length - CHUNK, 0), 4).astype(np.int64)).tolist()
    samples = np.concatenate([trace.fetch(at, min(at + CHUNK, trace.length)) for at in starts])
    parts = np.concatenate([samples.real, samples.imag]) if np.iscomplexobj(samples) else samples
    levels, counts = np.unique(parts[np.isfinite(parts)], return_counts=True)
    # Fading thins out towards its peak, so a pile there is a limiter.
    if len(levels) > 8 and counts[-1] > max(5, 5e-4 * counts.sum(), 3 * counts[-4:-1].mean()):
        found.append(
            f"clipping: {counts[-1] / counts.sum():.1%} of {name}'s values sit at the maximum; lower the gain"
        )
    power = np.square(amplitude[np.isfinite(amplitude)], dtype=float)
    if len(power) > 200 and power.max() > 0.25 * power.sum():
        found.append(f"outlier: one of {name}'s samples holds {power.max() / power.sum():.0%} of the power")
    if missing := int(np.sum(~np.isfinite(amplitude))):
        found.append(f"not finite: {missing / amplitude.size:.2%} of {name}'s samples are NaN or infinite")
    return found


def _eve(pair: RecordedPair, levels: list[np.ndarray]) -> tuple[float | None, list[str]]:
    """Eve's strongest correlation with either end, the trend removed, at the lag that suits her."""
    best, source = None, ""
    for trace in pair.eve:
        hers = decibels(excerpt(trace, size=_SEGMENT).ravel())
        for level in levels:
            lagged = best_lag(level, hers)
            value = max(
                abs(correlation(fluctuation(level), fluctuation(hers)) or 0), lagged[1] if lagged else 0
            )
            if best is None or value > best:
                best, source = value, trace.name
    if best is None or best < 0.2:
        return best, []
    return best, [
        f"Eve correlates: {best:.2f} with the fading of the link, in {source}; she knows part of every label"
    ]


def diagnose(pair: RecordedPair, link: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """More figures for `link`, and the warnings, the gravest first."""
    oversampling = link["oversampling"]
    stride = max(1, int((oversampling or 0) / 50)) if not pair.eve else 1
    ends = [excerpt(trace, min(stride, 64), _SEGMENT).ravel() for trace in (pair.alice, pair.bob)]
    levels = [decibels(end) for end in ends]
    figures, found = reciprocity(*levels)
    figures["eve_correlation"], overheard = _eve(pair, levels)
    figures["lag"], shifted = _lags(pair, oversampling)
    found += overheard + shifted
    for trace, name, amplitude in zip((pair.alice, pair.bob), ("Alice", "Bob"), ends):
        found += _faults(trace, name, amplitude)
    if any(warning.startswith(STATIC) for warning in found):
        return figures, found

    is_jakes = link["is_jakes"]
    if oversampling is None or oversampling < 15:
        found.append(
            "coarse sampling: the channel changes within a few samples, so a run in samples is no measure "
            "of the continuous-time JACD; probe at 20 times the Doppler or more"
        )
    elif is_jakes and len(pair) < 100 * oversampling:
        found.append(
            f"short recording: it spans about {len(pair) / oversampling:.0f} Doppler periods, so the fit "
            "and the intervals are rough"
        )
    if link["rayleigh_distance"] > 0.05 + np.sqrt(min(oversampling or 1, len(pair) / 100) / len(pair)) / 2:
        found.append(
            f"not Rayleigh: the distribution is up to {link['rayleigh_distance']:.2f} away from Rayleigh's, "
            "so the prediction is only a guide; --balance measured needs no model"
        )
    if oversampling and not is_jakes:
        found.append(
            "not Jakes: the autocorrelation is far from J0, so the Doppler given is that of a Jakes "
            "channel which changes as fast from one sample to the next, noise included"
        )
    return figures, found

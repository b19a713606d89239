"""Plain warnings about a recorded pair."""

from __future__ import annotations

import numpy as np

from ..notices import STATIC, Kind, Notice, kinds_of
from ..recordings.pair import RecordedPair
from ..recordings.trace import CHUNK, Trace
from ..series.correlation import best_lag, correlation
from ..series.levels import decibels, fluctuation
from ..series.reciprocity import reciprocity
from .counting import power_moments
from .excerpt import excerpt, spread
from .fit import LinkFitter
from .lags import diagnose_lag
from .results import Diagnosis, LinkFit, ModelSummary
from .wideband import cleaned
from .windows import survey

EVE_CORRELATES = Kind("Eve correlates")
CLIPPING = Kind("clipping")
OUTLIER = Kind("outlier")
NOT_FINITE = Kind("not finite")
MOSTLY_STILL = Kind("mostly still")
PREDICTION_OFF = Kind("prediction off")
COARSE_SAMPLING = Kind("coarse sampling")
SHORT_RECORDING = Kind("short recording")
NOT_RAYLEIGH = Kind("not Rayleigh")
NOT_JAKES = Kind("not Jakes")

LARGEST_GOOD_FACTOR = 1.5  # halves of a measured trace, counted against each other, differ by up to 1.4
_SEGMENT = 1 << 15
_COLUMNS = 8  # of a wide recording, spread across it
_OVERHEARD = 0.2  # a correlation that chance does not reach in a few hundred fades
# Values are piled at the maximum if there are more than all three of these: a count, a share, and a
# multiple of the mean count of the three levels below.
_PILE_COUNT, _PILE_SHARE, _PILE_FACTOR = 5, 5e-4, 3
_OUTLIER_SHARE, _OUTLIER_SAMPLES = 0.25, 200  # of the power; among so many, fading's peak holds about 3%
_COARSE = 15  # samples a Doppler period; below it, many of the closed form's runs fall between samples
_FEW_PERIODS = 100  # the power of so short a recording is uncertain by about a tenth
_RAYLEIGH_DISTANCE = 0.05  # a Kolmogorov distance; rounding to whole dB alone gives 0.04
_ENOUGH_OVERSAMPLING = 50  # samples a Doppler period; a finer recording is thinned, to show more fades


def _series(trace: Trace, stride: int, size: int) -> np.ndarray:
    """Amplitudes as time x columns, with the segments of a long recording end to end."""
    segments = excerpt(trace, stride, size, columns=spread(trace.width, _COLUMNS))
    return segments.swapaxes(1, 2).reshape(-1, segments.shape[1])


def _levels(amplitude: np.ndarray) -> np.ndarray:
    """In dB about each column's mean, so that a fixed frequency response does not pass for reciprocity."""
    level = decibels(amplitude)
    finite = np.isfinite(level)
    return level - np.where(finite, level, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)


def _faults(trace: Trace, name: str, amplitude: np.ndarray) -> list[Notice]:
    found, size = [], max(CHUNK // trace.width, 1)
    starts = np.unique(np.linspace(0, max(trace.length - size, 0), 4).astype(np.int64)).tolist()
    samples = np.concatenate([trace.fetch(at, min(at + size, trace.length)) for at in starts])
    parts = np.concatenate([samples.real, samples.imag]) if np.iscomplexobj(samples) else samples
    parts = parts[np.isfinite(parts)]
    rough = np.unique(parts[::64])  # only the top few levels matter, so the rest need no sorting
    levels, counts = np.unique(parts[parts >= rough[-9]] if len(rough) > 8 else parts, return_counts=True)
    # Fading thins out towards its peak, so a pile there is a limiter.
    if len(levels) > 8 and counts[-1] > max(
        _PILE_COUNT, _PILE_SHARE * len(parts), _PILE_FACTOR * counts[-4:-1].mean()
    ):
        found.append(
            CLIPPING(f"{counts[-1] / len(parts):.1%} of {name}'s values sit at the maximum; lower the gain")
        )
    power = np.square(amplitude[np.isfinite(amplitude)], dtype=float)
    if len(power) > _OUTLIER_SAMPLES and power.max() > _OUTLIER_SHARE * power.sum():
        found.append(OUTLIER(f"one of {name}'s samples holds {power.max() / power.sum():.0%} of the power"))
    if missing := int(np.sum(~np.isfinite(amplitude))):
        found.append(NOT_FINITE(f"{missing / amplitude.size:.2%} of {name}'s samples are NaN or infinite"))
    return found


def _eve(pair: RecordedPair, levels: list[np.ndarray], size: int) -> tuple[float | None, list[Notice]]:
    """Eve's strongest correlation with either end, the trend removed, at the lag that suits her."""
    best, source = None, ""
    for trace in pair.eve:
        heard = decibels(_series(trace.window(0, len(pair)), 1, size)).T
        for level in levels:
            count = max(len(heard), level.shape[1])  # like columns are compared, or one with them all
            for index in range(count):
                end, eve = (columns[index * len(columns) // count] for columns in (level.T, heard))
                lagged = best_lag(end, eve)
                value = max(
                    abs(correlation(fluctuation(end), fluctuation(eve)) or 0), lagged[1] if lagged else 0
                )
                if best is None or value > best:
                    best, source = value, trace.name
    if best is None or best < _OVERHEARD:
        return best, []
    return best, [
        EVE_CORRELATES(f"{best:.2f} with the fading of the link, in {source}; she knows part of every label")
    ]


def diagnose(
    pair: RecordedPair, recorded: RecordedPair, oversampling: float | None
) -> tuple[Diagnosis, list[Notice]]:
    """What is wrong with the recording, the gravest first. `recorded` is `pair` before any cleaning."""
    stride = min(max(1, int((oversampling or 0) / _ENOUGH_OVERSAMPLING)), 64) if not pair.eve else 1
    size = _SEGMENT // min(pair.width, _COLUMNS)
    ends = [_series(trace, stride, size) for trace in (pair.alice, pair.bob)]
    levels = [_levels(end) for end in ends]
    shared, found = reciprocity(*(level if pair.width > 1 else level[:, 0] for level in levels))
    eve_correlation, overheard = _eve(pair, levels, size)
    lag, shifted = diagnose_lag(pair, oversampling)
    found += overheard + shifted
    for trace, name, amplitude in zip((recorded.alice, recorded.bob), ("Alice", "Bob"), ends):
        found += _faults(trace, name, amplitude)
    figures: Diagnosis = {
        "db_correlation": shared["db_correlation"],
        "fading_correlation": shared["fading_correlation"],
        "db_spread": shared["db_spread"],
        "eve_correlation": eve_correlation,
        "lag": lag,
    }
    return figures, found


def chance_distance(pairs: int, oversampling: float | None) -> float:
    """The Kolmogorov distance that a recording of this length may show from its own distribution."""
    return float(np.sqrt(min(oversampling or 1, pairs / 100) / pairs) / 2)


def _mostly_still(share: float) -> list[Notice]:
    if share <= 0.5:
        return []
    return [
        MOSTLY_STILL(
            f"the channel hardly moves for {share:.0%} of the recording, and the "
            "raw rates of that part hold little or no secret"
        )
    ]


def recording_warnings(recorded: RecordedPair) -> list[str]:
    """Those of `measure`'s warnings that hold whatever the thresholds and the model."""
    pair = cleaned(recorded).pair
    moments = power_moments(pair)
    fitter = LinkFitter(pair, moments.powers, moments.rho)
    fit = fitter.fit(fitter.observed_k_factors(moments.variances, forced=False))
    _, found = diagnose(pair, recorded, fit["oversampling"])
    if STATIC not in kinds_of(found):
        found += _mostly_still(float(survey(pair, moments.powers, fit).still.mean()))
    return [*found, *pair.remarks.warnings]


def model_warnings(pairs: int, link: LinkFit, model: ModelSummary, found: list[Notice]) -> list[Notice]:
    """What limits the fit and the prediction. They are beside the point if `found` has a static channel."""
    if STATIC in kinds_of(found):
        return []
    oversampling, factor = link["oversampling"], model["worst_factor"]
    warnings = _mostly_still(model["still_share"])
    if factor is not None and factor > LARGEST_GOOD_FACTOR:
        warnings.append(
            PREDICTION_OFF(
                f"under the {model['name']} model, one bin's predicted run is {factor:.1f} times "
                "away from the measured one; --balance measured needs no model"
            )
        )
    if oversampling is None or oversampling < _COARSE:
        warnings.append(
            COARSE_SAMPLING(
                "the channel changes within a few samples, so the measured run says little "
                "about the closed form; probe at 20 samples a Doppler period or more"
            )
        )
    elif link["is_jakes"] and pairs < _FEW_PERIODS * oversampling:
        warnings.append(
            SHORT_RECORDING(
                f"it spans about {pairs / oversampling:.0f} Doppler periods, so the fit "
                "and the intervals are rough"
            )
        )
    if link["rayleigh_distance"] > _RAYLEIGH_DISTANCE + chance_distance(pairs, oversampling):
        warnings.append(
            NOT_RAYLEIGH(
                f"the distance from Rayleigh is {link['rayleigh_distance']:.2f}, and the default "
                "thresholds are made for Rayleigh fading; --balance sampled makes them for the fitted model"
            )
        )
    if oversampling and not link["is_jakes"]:
        warnings.append(
            NOT_JAKES(
                "the fading does not have the Jakes spectrum, so the Doppler given is that of a Jakes "
                "channel which changes as fast from one sample to the next, noise included"
            )
        )
    return warnings

"""The few settings of the innovation scheme, each from a measured property of the link.

The components come from the disclosed samples' covariance, the interval from the bandwidth of what the
ends share, and the guard from how often they disagree. Nothing is the best of many trials, so nothing
jumps when other samples happen to be disclosed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .activity import widened
from .bandwidth import band_edge, with_shown
from .cascade import expected_leak
from .components import MOST_COMPONENTS, Components, degrees_of_freedom, shared_components
from .decorrelation import Innovations
from .innovation import MOST_INTERVAL, Decorrelated, InnovationScheme, decorrelate, margins
from .layers import Calibrated, Recording
from .nist.sp800_90b import assess
from .screening import coherence

_GUARDS = np.round(2.0 ** (np.arange(-32, 32) / 8), 3)  # in RMS margins, from 1/16 to 15
_PLATEAU = 0.85  # of the best yield; the guard lies at the centre of what rises above that
_ERROR_RATES = 2.0 ** -np.arange(2, 10)  # Cascade only needs the rate to a power of two
_CREDIT = 0.8  # bits that the accounting leaves of a fresh binary label, at best
_POSITION_COST = 0.1  # and what the public positions typically tell of a magnitude's
_LEAST_GAIN = 300  # bits; a layer's own estimates and Cascade passes cost about 150
_DEFAULT_LAYERS = 2
_SPIKY = 0.83  # median magnitude over the mean: 0.88 on Rayleigh fading, and 0.69 for a Laplacian
_LEAST_ROWS = 256  # that averaging must leave to fit a predictor to
_BAND_LIMITED = 0.45  # cycles a sample; independent probes put the edge at 0.48


@dataclass(frozen=True)
class Agreement:
    """Of the labels that Alice offers in a layer: the share that Bob accepts, and his error rate in those."""

    accepted: float
    error_rate: float


@dataclass(frozen=True)
class InnovationFit:
    """A scheme with every layer that could pay, and Alice's innovations, which need not be found again."""

    scheme: InnovationScheme
    agreements: list[Agreement]
    decorrelated: Decorrelated


def _interval(edge: float, components: Components, rows: int) -> int:
    """The rows to a sample at the Nyquist rate of what the ends share.

    Sampled any faster, the innovations would be noise, or would follow from the samples before them.
    """
    interval = 0.5 / edge
    # Power has twice the bandwidth of the gains. For one envelope that makes up for the lost phase, but
    # many subcarriers hold the phases between the taps as well, and would be counted twice.
    if len(components.shapes) > 1 and edge < _BAND_LIMITED:
        interval *= 2
    return min(round(interval), MOST_INTERVAL, max(rows // _LEAST_ROWS, 1))


def _is_spiky(found: Innovations) -> bool:
    """Whether rare large innovations set the expected sizes, which then say little about the usual ones."""
    relative = np.abs(found.residual / found.size)
    relative = np.append(relative[np.isfinite(relative)], 1.0)
    return bool(np.median(relative) < _SPIKY * relative.mean())


def _counts(ours: np.ndarray, theirs: np.ndarray, guards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each guard, how many of the two ends' margins both clear it, and the error rate among those."""
    nearer = np.minimum(np.abs(ours), np.abs(theirs))
    kept = (nearer.ravel() > guards[:, None]).sum(axis=1)
    errors = (nearer[(ours > 0) != (theirs > 0)] > guards[:, None]).sum(axis=1)
    return kept, np.minimum((errors + 1) / (kept + 2), 0.5)


def _guard(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The guard that leaves most of the signs after reconciliation."""
    kept, rates = _counts(ours, theirs, _GUARDS)
    yields = kept * (_CREDIT - expected_leak(rates))
    if yields.max() <= 0:
        return float(_GUARDS[np.argmax(np.where(kept > 0, yields, -np.inf))])
    # The top of the yield is flat and its highest point is chance, but its flanks are steady.
    plateau = np.maximum(yields - _PLATEAU * yields.max(), 0)
    return float(_GUARDS[np.argmin(np.abs(_GUARDS - np.average(_GUARDS, weights=plateau * _GUARDS)))])


def _agreement(ours: np.ndarray, theirs: np.ndarray, guard: float) -> Agreement:
    (kept,), (rate,) = _counts(ours, theirs, np.array([guard]))
    return Agreement(float(kept / max(np.count_nonzero(np.abs(ours) > guard), 1)), float(rate))


def fit_innovations(ours: Recording, shown: np.ndarray, layers: int) -> InnovationFit:
    """Settings for so many `layers`, from Alice's recording and the amplitudes that Bob has `shown`."""
    components = shared_components(ours.values[ours.disclosed], shown)
    if components.shapes:
        shapes = components.of(ours.values)[ours.active, bool(components.gain_weight) :]
        components = components.first(degrees_of_freedom(shapes, coherence(ours.values)))

    theirs = with_shown(ours, shown)
    interval = _interval(band_edge(ours, theirs, components), components, int(ours.active.sum()))
    ends = [decorrelate(end, components, interval) for end in (ours, theirs)]
    compared = ~widened(~ours.disclosed, 2 * interval)[ends[0].rows]

    evened = not _is_spiky(ends[0].innovations)
    guard = _guard(*(margins(end.innovations, evened, 0.0, 1)[0][compared] for end in ends))
    our_margins, their_margins = (margins(end.innovations, evened, guard, layers) for end in ends)
    agreements = [
        _agreement(own[compared], other[compared], guard) for own, other in zip(our_margins, their_margins)
    ]
    return InnovationFit(InnovationScheme(components, interval, evened, guard, layers), agreements, ends[0])


def _pays(labels: np.ndarray, agreement: Agreement) -> bool:
    """Whether a layer of magnitudes should leave bits, given how predictable Alice's own are."""
    cost, count = _POSITION_COST + expected_leak(agreement.error_rate), len(labels) * agreement.accepted
    if count * (1 - cost) < _LEAST_GAIN:
        return False
    return count * (min(assess(labels, labels[:, None]).values()) - cost) > _LEAST_GAIN


def _as_power_of_two(error_rate: float) -> float:
    return float(_ERROR_RATES[np.count_nonzero(error_rate <= _ERROR_RATES[1:])])


def calibrate_innovations(ours: Recording, shown: np.ndarray, levels: int | None) -> Calibrated:
    """With `levels` the number of layers is fixed; without, a second is used if it pays."""
    fit = fit_innovations(ours, shown, int(math.log2(levels)) if levels else _DEFAULT_LAYERS)
    layers = fit.scheme.layers_of(fit.decorrelated, ours)
    if not levels and not _pays(layers[1].labels.ravel()[layers[1].offer()], fit.agreements[1]):
        layers = layers[:1]
    choices = 2 * MOST_INTERVAL * _DEFAULT_LAYERS * len(_GUARDS) * len(_ERROR_RATES) ** len(layers)
    choices *= MOST_COMPONENTS if ours.values.shape[1] > 1 else 1
    return Calibrated(
        replace(fit.scheme, depth=len(layers)),
        layers,
        [_as_power_of_two(each.error_rate) for each in fit.agreements[: len(layers)]],
        math.ceil(math.log2(choices)),
    )

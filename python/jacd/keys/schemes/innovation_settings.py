"""The labels that `auto` cuts from innovations, and the rules for its settings.

The interval comes from the bandwidth of what the ends share, and the guard from how often they disagree.
Nothing is the best of many trials, so nothing jumps when other samples happen to be disclosed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..cascade import expected_leak
from ..decorrelation.bandwidth import MOST_INTERVAL
from ..decorrelation.components import Components
from ..decorrelation.innovations import Innovations
from ..nist.sp800_90b import assess

GUARDS = np.round(2.0 ** (np.arange(-32, 32) / 8), 3)  # in RMS margins, from 1/16 to 15
ERROR_RATES = 2.0 ** -np.arange(2, 10)  # Cascade only needs the rate to a power of two
# The ends differ by this power of an innovation's expected size: between receiver noise, which is fixed,
# and the channel's change during the turnaround, which is in proportion.
_NOISE_GROWTH = 0.5
_TWO_GUARDS_WIDTH = 1.3  # a label must clear the guard at both ends, which acts like one this much wider
# The next five were tuned on benchmarks/key_rates.py.
_PLATEAU_SHARE = 0.85  # of the best yield; the guard lies at the centre of what rises above that
_BITS_A_FRESH_LABEL = 0.8  # that the budget leaves of a binary label, at best
_BITS_TOLD_BY_POSITIONS = 0.1  # of a magnitude's label, typically
_LAYER_BITS = 90  # that a layer's own estimates and Cascade passes cost
_SPIKY_MEDIAN_OVER_MEAN = 0.83  # of the magnitudes: 0.88 on Rayleigh fading, and 0.69 for a Laplacian
_LEAST_ROWS = 256  # that averaging must leave to fit a predictor to
_BAND_LIMITED = 0.45  # cycles a sample; independent probes put the edge at 0.48


@dataclass(frozen=True)
class Agreement:
    """Of the labels that Alice offers in a layer: the share that Bob accepts, and his error rate in those."""

    accepted: float
    error_rate: float


def _balanced_split(relative: np.ndarray, unit: np.ndarray, guard: float) -> float:
    """The threshold that leaves as many labels above its guard band as below."""
    return float(np.median([relative - guard / unit, relative + guard / unit])) if len(relative) else 0.0


def margins(found: Innovations, evened: bool, guard: float, layers: int) -> list[np.ndarray]:
    """For each layer, how far above its threshold each innovation lies, in RMS innovations.

    It is NaN where the layer before has no label. The first does not depend on the `guard`.
    """
    found = found.evened() if evened else found
    weight = found.size**-_NOISE_GROWTH
    weight /= np.sqrt(np.mean(np.nan_to_num(found.residual * weight) ** 2)) or 1.0
    result, group = [found.residual * weight], np.zeros(weight.shape, int)
    relative, unit, both_ends = (
        np.abs(found.residual) / found.size,
        found.size * weight,
        _TWO_GUARDS_WIDTH * guard,
    )
    while len(result) < layers:
        margin, clearance = np.full(weight.shape, np.nan), np.abs(result[-1])
        for members in (group == value for value in range(1 << (len(result) - 1))):
            likely = members & (clearance > both_ends)
            split = _balanced_split(relative[likely], unit[likely], both_ends)
            margin = np.where(members & (clearance > guard), (relative - split) * unit, margin)
        result.append(margin)
        group = 2 * group + (margin > 0)
    return result


def nyquist_interval(edge: float, components: Components, rows: int) -> int:
    """The rows to a sample at the Nyquist rate of what the ends share.

    Sampled any faster, the innovations would be noise, or would follow from the samples before them.
    """
    interval = 0.5 / edge
    # Power has twice the bandwidth of the gains. For one envelope that makes up for the lost phase, but
    # many subcarriers hold the phases between the taps as well, and would be counted twice.
    if len(components.shapes) > 1 and edge < _BAND_LIMITED:
        interval *= 2
    return min(round(interval), MOST_INTERVAL, max(rows // _LEAST_ROWS, 1))


def is_spiky(found: Innovations) -> bool:
    """Whether rare large innovations set the expected sizes, which then say little about the usual ones."""
    relative = np.abs(found.residual / found.size)
    relative = np.append(relative[np.isfinite(relative)], 1.0)
    return bool(np.median(relative) < _SPIKY_MEDIAN_OVER_MEAN * relative.mean())


def _counts(alice: np.ndarray, bob: np.ndarray, guards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each guard, how many of the two ends' margins both clear it, and the error rate among those."""
    nearer = np.minimum(np.abs(alice), np.abs(bob))
    kept = (nearer.ravel() > guards[:, None]).sum(axis=1)
    errors = (nearer[(alice > 0) != (bob > 0)] > guards[:, None]).sum(axis=1)
    return kept, np.minimum((errors + 1) / (kept + 2), 0.5)


def best_guard(alice: np.ndarray, bob: np.ndarray) -> float:
    """The guard that leaves most of the signs after reconciliation."""
    kept, rates = _counts(alice, bob, GUARDS)
    yields = kept * (_BITS_A_FRESH_LABEL - expected_leak(rates))
    if yields.max() <= 0:
        return float(GUARDS[np.argmax(np.where(kept > 0, yields, -np.inf))])
    # The top of the yield is flat and its highest point is chance, but its flanks are steady.
    plateau = np.maximum(yields - _PLATEAU_SHARE * yields.max(), 0)
    return float(GUARDS[np.argmin(np.abs(GUARDS - np.average(GUARDS, weights=plateau * GUARDS)))])


def agreement_at(alice: np.ndarray, bob: np.ndarray, guard: float) -> Agreement:
    (kept,), (rate,) = _counts(alice, bob, np.array([guard]))
    return Agreement(float(kept / max(np.count_nonzero(np.abs(alice) > guard), 1)), float(rate))


def pays(labels: np.ndarray, agreement: Agreement) -> bool:
    """Whether a layer of magnitudes should leave bits, given how predictable Alice's own are."""
    cost, count = (
        _BITS_TOLD_BY_POSITIONS + expected_leak(agreement.error_rate),
        len(labels) * agreement.accepted,
    )
    if count * (1 - cost) < _LAYER_BITS:
        return False
    return count * (assess(labels, labels[:, None]).least - cost) > _LAYER_BITS


def as_power_of_two(error_rate: float) -> float:
    return float(ERROR_RATES[np.count_nonzero(error_rate <= ERROR_RATES[1:])])

"""Two upper bounds on how many bits the channel holds, whatever the quantizer."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from ...series.levels import centred
from ..cascade import binary_entropy
from ..samples import Recording
from ..schemes.innovation import LAYERED_LEVELS, fit_innovations
from .classifiers import boosted_hits
from .estimate import MIN_SYMBOLS, entropy_left
from .features import Exchanged, exchange_features

# Paths whose Doppler shifts lie too close to be resolved hold less than separate ones: up to a bit each.
_UNRESOLVED_LOSS = 0.5
_BEST_PATH_SNR = 2.0  # the bound stops growing with the number of paths once each has no more than this


def channel_bound(recording: Recording, bob_calibration: np.ndarray, enough: int) -> int:
    """What the channel's innovations are worth, in bits. Counting stops at `enough`.

    A filter or a transform spreads one event over many labels that then look independent, and no
    classifier can be relied on to undo that. So a scheme whose labels are not causal is held to this. It is
    generous: every layer counts, with no SP 800-90B estimate and an ideal reconciliation.
    """
    fit = fit_innovations(recording, bob_calibration, len(LAYERED_LEVELS))
    total, earlier = 0.0, list[Exchanged]()
    for layer, agreement in zip(fit.layers, fit.agreements):
        offered = layer.offer()
        count = int(len(offered) * agreement.accepted)
        if total >= enough or count < MIN_SYMBOLS:
            break
        kept, errors = np.ones(len(offered), bool), np.zeros(len(offered), np.int64)
        earlier.append(Exchanged(len(earlier), layer, offered, kept, errors))
        features = exchange_features(earlier[-1], earlier)
        assert features.past is not None
        hit_rate = boosted_hits(features.bits, np.column_stack([features.context, features.past])).mean()
        # The labels that Bob would refuse are near a threshold, so they are taken to be coin flips.
        hit_rate = min((hit_rate - (1 - agreement.accepted) / 2) / agreement.accepted, 1.0)
        total += count * max(
            entropy_left(hit_rate, count, 2) - float(binary_entropy(agreement.error_rate)), 0
        )
    return int(total)


def shared_energy(recording: Recording, bob_calibration: np.ndarray) -> float:
    """The sum of the fading's signal-to-noise ratios over every active sample of every subcarrier.

    The noise is whatever the ends do not share. The signal is the envelope's variance, which is at most half
    of the scattered power, against half of the noise; so a line of sight counts for nothing.
    """
    live = recording.live(bob_calibration)
    with np.errstate(invalid="ignore", divide="ignore"):
        alice, bob = (
            centred(end[:, live] / np.nansum(end[:, live], axis=0) * len(end))
            for end in (recording.values[recording.calibration], bob_calibration)
        )
    snr = 2 * np.maximum((alice * bob).sum(axis=0), 0) / (((alice - bob) ** 2).sum(axis=0) + 1e-9)
    return float(snr.sum() * np.sum(recording.active & recording.heard))


def paths_bound(paths: int, energy: float) -> int:
    """The finite-scatterer bound, P log2(1 + s^2 / (2 s + 1)), for paths that share the `energy` equally.

    It is the mutual information of the ends' whole IQ, if each path's gain is seen with the ratio s.
    """
    energy *= _UNRESOLVED_LOSS
    count = min(paths, max(energy / _BEST_PATH_SNR, 1))
    snr = energy / count
    return int(count * math.log2(1 + snr**2 / (2 * snr + 1)))


def least_paths(bits: int, energy: float) -> int | None:
    """The fewest paths whose bound holds so many bits; None if no number does."""
    most = min(int(energy) + 1, 1 << 53)
    found = bisect_left(range(most), bits, key=lambda paths: paths_bound(paths, energy) if paths else 0)
    return found if found < most else None

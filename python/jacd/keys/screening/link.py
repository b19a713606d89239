"""What the two ends' calibration samples tell: whether they share any fading."""

from __future__ import annotations

import numpy as np

from ...notices import Notice
from ...series.correlation import correlation
from ...series.levels import centred, decibels, fluctuation
from ...series.reciprocity import reciprocity
from ...series.subcarriers import (
    live_subcarriers,
    packet_gain_is_shared,
    representatives,
    without_packet_gain,
)
from ..reasons import DIFFERENT_SHAPES, MORE_MOVEMENT, SAME_RECORDING, NoKey
from ..samples import Recording

_IDENTICAL_DB = 1e-3  # the rounding of a file; no two receivers agree so closely
_DIAGNOSED_SUBCARRIERS = 8
_UNRELATED_CORRELATION = 0.2  # Jakes fading has less below about four probes a Doppler period


def check_link(recording: Recording, bob_calibration: np.ndarray) -> None:
    """Refuses ends that are still, unrelated, or one and the same."""
    alice, bob = recording.values[recording.calibration], bob_calibration
    if not (live := live_subcarriers(alice) & live_subcarriers(bob)).any():
        raise NoKey(DIFFERENT_SHAPES("no subcarrier carries a signal at both ends"))
    alice, bob = alice[:, live], bob[:, live]
    difference = centred(decibels(alice) - decibels(bob))
    if not packet_gain_is_shared(alice, bob):
        alice, bob = without_packet_gain(alice), without_packet_gain(bob)
    # The stretches stay in their places, so that the step from one to the next counts as trend.
    columns = slice(None, None, -(-alice.shape[1] // _DIAGNOSED_SUBCARRIERS))
    levels = np.full((2, len(recording.values), alice[:, columns].shape[1]), np.nan)
    for level, end in zip(levels, (decibels(alice[:, columns]), decibels(bob[:, columns]))):
        level[recording.calibration] = np.where(np.isfinite(end), centred(end), np.nan)
    if flaws := reciprocity(*levels)[1]:
        raise NoKey(Notice(f"{flaws[0]} (in the disclosed part)", flaws[0].kind), MORE_MOVEMENT)
    if np.abs(difference).max() < _IDENTICAL_DB:
        raise NoKey(
            SAME_RECORDING(
                "the two ends' samples are identical, as when one file is given twice or a simulation has "
                "rho = 1 and no noise; each end needs its own receiver's samples"
            )
        )


def probes_are_unrelated(recording: Recording, bob_calibration: np.ndarray) -> bool:
    """Whether a probe's level says next to nothing of the next one's, as under a hop pattern."""
    level = np.full((len(recording.values), 1), np.nan)
    level[recording.calibration] = decibels(representatives(bob_calibration)[:, -1:])
    changes = np.where(recording.heard[:, None], fluctuation(level), np.nan)
    return (correlation(changes[1:], changes[:-1]) or 0.0) < _UNRELATED_CORRELATION

"""What the two ends' calibration samples tell: whether they share any fading."""

from __future__ import annotations

import numpy as np

from ...notices import Notice
from ...series.levels import centred, decibels
from ...series.reciprocity import reciprocity
from ...series.subcarriers import live_subcarriers, packet_gain_is_shared, without_packet_gain
from ..reasons import MORE_MOVEMENT, SAME_RECORDING, NoKey
from ..samples import Recording

_IDENTICAL_DB = 1e-3  # the rounding of a file; no two receivers agree so closely
_DIAGNOSED_SUBCARRIERS = 8


def check_link(recording: Recording, bob_calibration: np.ndarray) -> None:
    """Refuses ends that are still, unrelated, or one and the same."""
    alice, bob = recording.values[recording.calibration], bob_calibration
    if (live := live_subcarriers(alice) & live_subcarriers(bob)).any():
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

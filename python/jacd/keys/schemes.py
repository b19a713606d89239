"""Choosing the scheme at Alice's end, and making the same one at Bob's."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import whole
from ..series.levels import centred, decibels
from ..series.reciprocity import reciprocity
from ..series.subcarriers import live_subcarriers, packet_gain_is_shared, without_packet_gain
from ..theory.design import Design
from . import innovation, own_quantizer
from .activity import FOR_A_MEASUREMENT, FOR_A_SEARCH
from .advice import MORE_MOVEMENT
from .calibration import calibrate_named
from .innovation import InnovationScheme
from .innovation_settings import calibrate_innovations
from .layers import Calibrated, Recording, Scheme
from .own_quantizer import KeyQuantizer, OwnScheme, calibrate_own
from .result import NoKey
from .selection import NamedScheme

SchemeChoice = str | Design | KeyQuantizer
_IDENTICAL_DB = 1e-3  # the rounding of a file; no two receivers agree so closely
_DIAGNOSED_SUBCARRIERS = 8
_LAYERED_LEVELS = (None, 2, 4, 8)


def check_link(recording: Recording, shown: np.ndarray) -> None:
    """Refuses the two ends' disclosed amplitudes if they are still, unrelated, or one and the same."""
    ours, theirs = recording.values[recording.disclosed], shown
    if (live := live_subcarriers(ours) & live_subcarriers(theirs)).any():
        ours, theirs = ours[:, live], theirs[:, live]
    difference = centred(decibels(ours) - decibels(theirs))
    if not packet_gain_is_shared(ours, theirs):
        ours, theirs = without_packet_gain(ours), without_packet_gain(theirs)
    # The stretches stay in their places, so that the step from one to the next counts as trend.
    columns = slice(None, None, -(-ours.shape[1] // _DIAGNOSED_SUBCARRIERS))
    levels = np.full((2, len(recording.values), ours[:, columns].shape[1]), np.nan)
    for level, end in zip(levels, (decibels(ours[:, columns]), decibels(theirs[:, columns]))):
        level[recording.disclosed] = np.where(np.isfinite(end), centred(end), np.nan)
    if flaws := reciprocity(*levels)[1]:
        raise NoKey(f"{flaws[0]} (in the disclosed part); {MORE_MOVEMENT}")
    if np.abs(difference).max() < _IDENTICAL_DB:
        raise NoKey(
            "same recording: the two ends' samples are identical, as when one file is given twice or a "
            "simulation has rho = 1 and no noise; each end needs its own receiver's samples"
        )


def _is_layered(choice: SchemeChoice, levels: int | None) -> bool:
    return choice == "auto" and levels in _LAYERED_LEVELS


def most_disclosed(choice: SchemeChoice, levels: int | None) -> int:
    return FOR_A_MEASUREMENT if callable(choice) or _is_layered(choice, levels) else FOR_A_SEARCH


def calibrate(
    recording: Recording, shown: np.ndarray, choice: SchemeChoice, levels: int | None
) -> Calibrated:
    """The scheme's settings, from Alice's recording and the amplitudes that Bob has `shown`."""
    check_link(recording, shown)
    if callable(choice):
        return calibrate_own(choice, recording)
    if _is_layered(choice, levels):
        return calibrate_innovations(recording, shown, levels)
    return calibrate_named(recording, shown, "equiprobable" if choice == "auto" else choice, levels)


def scheme_from(public: dict[str, Any], own: KeyQuantizer | None) -> Scheme:
    """Bob's copy of Alice's scheme. If it is a function, he uses his `own`."""
    if own:
        return OwnScheme(own, whole("the peer's levels", public["levels"], 2, own_quantizer.MOST_LEVELS))
    return (InnovationScheme if public["scheme"] == innovation.NAME else NamedScheme).from_public(public)

"""Matching the rows of two logs, by sequence number or by time."""

from __future__ import annotations

import numpy as np

from .wraps import unwrapped_together


def match_ids(reference: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The common ids in order, and each one's first row in the two logs."""
    reference, other = unwrapped_together(reference, other)
    if np.all(reference[1:] > reference[:-1]) and np.all(
        other[1:] > other[:-1]
    ):  # the usual case needs no sorting
        partners = np.minimum(np.searchsorted(other, reference), len(other) - 1)
        rows = np.flatnonzero(other[partners] == reference)
        return reference[rows], rows, partners[rows]
    return np.intersect1d(reference, other, return_indices=True)


def _spread(times: np.ndarray) -> np.ndarray:
    """Sorted times in which rows that share a tick of a coarse clock are spaced out within it."""
    ticks, first, counts = np.unique(times, return_index=True, return_counts=True)
    if len(ticks) < 2:
        return times
    rank = np.arange(len(times)) - np.repeat(first, counts)
    return times + rank / np.repeat(counts, counts) * np.diff(ticks).min()


def _nearest(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def match_times(
    reference: np.ndarray, other: np.ndarray, exclusive: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Rows whose times are nearest and under an interval apart; each is used once if `exclusive`."""
    reference_rows, other_rows = (
        np.argsort(t, kind="stable")[: np.isfinite(t).sum()] for t in (reference, other)
    )
    if min(len(reference_rows), len(other_rows)) < 2:
        return reference_rows[:0], other_rows[:0]
    reference, other = _spread(reference[reference_rows]), _spread(other[other_rows])
    interval = max(np.median(np.diff(reference)), np.median(np.diff(other)))
    # In time-division probing one end is steadily later. Taking that out keeps jitter from deciding
    # between two neighbours; a circular mean finds it even at half an interval.
    apart = other[_nearest(reference, other)] - reference
    turns = np.exp(2j * np.pi * apart[np.abs(apart) <= interval] / (interval or 1.0))
    if exclusive and len(turns) and abs(turns.mean()) > 0.5:
        other = other - np.angle(turns.mean()) / (2 * np.pi) * interval
    partner = _nearest(reference, other)
    matched = np.abs(other[partner] - reference) <= (0.5 if exclusive else 1.0) * interval
    if exclusive:
        matched &= _nearest(other, reference)[partner] == np.arange(len(reference))
    return reference_rows[matched], other_rows[partner[matched]]

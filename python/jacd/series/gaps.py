"""Lost probes: where a counter says that they were, and what stands in for them."""

from __future__ import annotations

import numpy as np

_LONGEST_GAP = 64  # rows; an outage is no different from any other long gap


def runs_of(mask: np.ndarray) -> np.ndarray:
    """A row of (start, stop) for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def rows_by_counter(ids: np.ndarray) -> np.ndarray:
    """Each probe's row, with a row left free for each number that is missing from increasing `ids`."""
    steps = np.diff(ids)
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    usual = sizes[counts.argmax()] if len(sizes) else 1
    return np.cumsum(np.append(0, np.clip(np.rint(steps / usual), 1, _LONGEST_GAP)).astype(np.intp))[
        : len(ids)
    ]


def spread(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The values at increasing `rows`, and NaN between them."""
    if not len(rows) or rows[-1] == len(rows) - 1:
        return values
    result = np.full((rows[-1] + 1, *values.shape[1:]), np.nan, values.dtype)
    result[rows] = values
    return result


def is_heard(amplitude: np.ndarray) -> np.ndarray:
    """A mask of the rows of N x K amplitudes that hold a probe. Loggers also write zeros for a lost one."""
    return np.any(amplitude > 0, axis=1)


def filled(values: np.ndarray) -> np.ndarray:
    """N x K values with a straight line across every NaN. It is not copied if there is none."""
    missing = np.isnan(values)
    columns = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
    result, rows = values.copy() if len(columns) else values, np.arange(len(values))
    for column in columns:
        known = ~missing[:, column]
        result[~known, column] = np.interp(rows[~known], rows[known], values[known, column])
    return result

"""What real logs do to a sound recording. Each takes a generator and both ends' amplitudes."""

import numpy as np


def lost(rng, ends, share):
    """Each probe is lost at one end or the other."""
    result, rows = ends.copy(), np.flatnonzero(rng.random(ends.shape[1]) < share)
    result[rng.integers(0, 2, len(rows)), rows] = np.nan
    return result


def logged_twice(rng, ends, blocks=7, size=300):
    rows = np.arange(ends.shape[1])
    for start in np.sort(rng.choice(len(rows) // size, blocks, replace=False))[::-1] * size:
        rows = np.insert(rows, start + size, rows[start : start + size])
    return ends[:, rows]


def damaged(rng, ends, how):
    """A twentieth of them."""
    result, size = ends.copy(), ends.shape[1] // 20
    start = rng.integers(2 * size, ends.shape[1] - size)
    part, source = slice(start, start + size), rng.integers(0, start - size)
    noise = 1 + rng.normal(0, 0.03, ends[:, part].shape)
    if how == "stuck":
        result[:, part] = ends[:, start, None]
    elif how == "stuck at Bob's end":
        result[1, part] = ends[1, start]
    elif how == "logged again":
        result[:, part] = ends[:, source : source + size]
    elif how == "replayed":
        result[:, part] = noise * ends[:, source : source + size]
    elif how == "replayed backwards":
        result[:, part] = noise * ends[:, source : source + size][:, ::-1]
    elif how == "in a short loop":
        result[:, part] = noise * ends[:, source + np.arange(size) % rng.integers(30, 150)]
    elif how == "a sinusoid":
        wave = 1 + 0.6 * np.sin(rng.uniform(0.2, 0.6) * np.arange(size))
        result[:, part] = noise * wave.reshape(size, *[1] * (ends.ndim - 2))
    return result, (start, start + size)


DAMAGE = (
    "stuck",
    "stuck at Bob's end",
    "logged again",
    "replayed",
    "replayed backwards",
    "in a short loop",
    "a sinusoid",
)


def damaged_only(rng, ends, how):
    return damaged(rng, ends, how)[0]

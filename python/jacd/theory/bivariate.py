"""Integrals of the unit-power bivariate Rayleigh density over a rectangle and along its sides.

The paper's Marcum-Q forms subtract nearly equal numbers in deep fades, tails and thin bins.
Here the positive density is integrated instead, by Gauss-Legendre panels laid only where it matters.
With k = sqrt(rho) and s = 1 - rho it is

    f(x, y) = 4 x y / s * i0e(2 k x y / s) * exp(-x^2 - (y - k x)^2 / s).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import i0e

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_DEPTH = 42.0  # the density is dropped where it is exp(-_DEPTH) below its peak
_BATCH = 256


class Integrals(NamedTuple):
    """`area` and the four `sides` (x = a, x = b, y = c, y = d), each times exp(`shift`).

    The shift keeps their ratios defined where they themselves underflow.
    """

    area: np.ndarray
    sides: np.ndarray
    shift: np.ndarray


def _panels(width: np.ndarray, scale: np.ndarray, drop: np.ndarray) -> tuple[np.ndarray, ...]:
    """Owner, node offsets and width of each panel, for spans whose exponent falls by `drop`."""
    needed = np.ceil(width / scale / 2.5 + np.clip(drop, 0, _DEPTH) / 14)
    counts = np.where(width > 0, np.clip(needed, 1, 32), 0).astype(np.intp)
    owner = np.repeat(np.arange(len(width)), counts)
    step = width[owner] / counts[owner]
    position = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    return owner, (position[:, None] + _NODES) * step[:, None], step


def _line(rho: np.ndarray, x: np.ndarray, c: np.ndarray, d: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """exp(shift) times the integral of f(x, y) over c < y <= d."""
    x = np.where(np.isinf(x), 0.0, x)
    s, k = 1 - rho, np.sqrt(rho)
    # Offsets from the ridge y = k x, arranged to stay exact as rho nears 1.
    below, above = (edge - x + x * s / (1 + k) for edge in (c, d))
    nearest = np.clip(0.0, below, above)
    reach = np.sqrt(nearest**2 + _DEPTH * s)
    first, last = np.maximum(below, -reach), np.minimum(above, reach)
    width = np.where((first == below) & (last == above), d - c, last - first)
    drop = (np.maximum(first**2, last**2) - nearest**2) / s
    row, offset, step = _panels(width, np.sqrt(s), drop)

    y = np.where(first == below, c, k * x + first)[row, None] + offset
    exponent = (shift - x**2)[row, None] - (first[row, None] + offset) ** 2 / s[row, None]
    values = y * i0e((2 * k * x / s)[row, None] * y) * np.exp(np.minimum(exponent, 1.0))
    return 4 * x / s * np.bincount(row, (values * _WEIGHTS).sum(axis=1) * step, len(x))


def _correlated(rho: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> Integrals:
    s, k = 1 - rho, np.sqrt(rho)

    def least_exponent(x: np.ndarray) -> np.ndarray:
        return x**2 + (np.clip(k * x, c, d) - k * x) ** 2 / s

    peak = np.clip(k * c, a, b)
    shift = least_exponent(peak)
    ceiling = shift + _DEPTH
    first = np.clip(k * c - np.sqrt(s * np.maximum(ceiling - c**2, 0)), a, peak)
    last = np.sqrt(ceiling)
    for edge, binds in ((c, k * last < c), (d, k * last > d)):
        edge = np.where(binds, edge, 0.0)
        last = np.where(binds, k * edge + np.sqrt(s * np.maximum(ceiling - edge**2, 0)), last)
    last = np.clip(last, peak, b)

    # Along x the integrand turns within sqrt(s) of Bob's two edges, and is smooth between them.
    layer, slope = np.sqrt(_DEPTH * s), np.maximum(k, 1e-9)
    smooth_from = np.clip((c + layer) / slope, first, last)
    smooth_to = np.clip((d - layer) / slope, smooth_from, last)
    cuts = np.stack([first, smooth_from, smooth_to, last])
    depth = least_exponent(cuts)
    drop = np.maximum(depth[:-1], depth[1:]) - least_exponent(np.clip(peak, cuts[:-1], cuts[1:]))
    scale = np.stack([np.sqrt(s), np.ones_like(s), np.sqrt(s)])
    span, offset, step = _panels(np.diff(cuts, axis=0).ravel(), scale.ravel(), drop.ravel())
    row = np.repeat(span % len(s), len(_NODES))
    x = (cuts[:-1].ravel()[span, None] + offset).ravel()
    inner = _line(rho[row], x, c[row], d[row], shift[row])
    area = np.bincount(row, inner * (step[:, None] * _WEIGHTS).ravel(), len(s))

    edges = (np.concatenate(parts) for parts in ((a, b, c, d), (c, c, a, a), (d, d, b, b)))
    sides = _line(np.tile(rho, 4), *edges, np.tile(shift, 4))  # type: ignore[call-arg]
    return Integrals(area, sides.reshape(4, -1), shift)


def _identical(rho: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> Integrals:
    """The limit rho = 1, where all the mass lies on the diagonal."""
    low, high = np.maximum(a, c), np.minimum(b, d)
    area = -np.expm1(-np.maximum(high - low, 0) * (high + low))

    def side(x: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        on_edge = np.isclose(x, start, rtol=1e-15, atol=0) | np.isclose(x, end, rtol=1e-15, atol=0)
        share = np.where(on_edge, 0.5, (start < x) & (x < end))
        x = np.where(np.isinf(x), 0.0, x)
        return share * 2 * x * np.exp(np.minimum((low - x) * (low + x), 0))

    return Integrals(area, np.stack([side(a, c, d), side(b, c, d), side(c, a, b), side(d, a, b)]), low**2)


def rectangle_integrals(*arguments: np.ndarray) -> Integrals:
    """Integrate over (a, b] x (c, d]. The arguments rho, a, b, c, d broadcast."""
    shape = np.broadcast_shapes(*(np.shape(argument) for argument in arguments))
    table = np.stack([np.broadcast_to(argument, shape).ravel() for argument in arguments])
    count = table.shape[1]
    area, sides, shift = np.empty(count), np.empty((4, count)), np.empty(count)
    for method, chosen in ((_correlated, table[0] < 1), (_identical, table[0] == 1)):
        rows = np.flatnonzero(chosen)
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            area[batch], sides[:, batch], shift[batch] = method(*table[:, batch])
    return Integrals(area.reshape(shape), sides.reshape((4, *shape)), shift.reshape(shape))

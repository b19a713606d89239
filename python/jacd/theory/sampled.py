"""Mean joint run of a sampled, noisy receiver, from the covariance of two successive sample pairs.

The mean run is P / (P - P2) = 1 + P2 / (P - P2). Staying (P2) and leaving (P - P2) are integrated
separately, so that each keeps its relative accuracy when it is rare. Both are probabilities that four
complex Gaussians lie in rings. Each is conditioned on those before it, which leaves a smooth integral
over a six-dimensional unit cube, taken with a fixed lattice rule.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import i0e, ndtr, ndtri

from ..errors import ParameterError
from .jakes import cross_decorrelation, decorrelation, require_attainable
from .link import Link
from .rayleigh import Interval, mass, normalised_interval

_POINTS, _GENERATOR = 4093, 861  # a Korobov lattice
_LATTICE = np.outer([pow(_GENERATOR, i, _POINTS) for i in range(6)], np.arange(_POINTS)) % _POINTS + 0.25
_CUBE = 1 - np.abs(2 * _LATTICE / _POINTS - 1)  # folded, since the integrands are not periodic
_BATCH = 4

Ring = tuple[np.ndarray, np.ndarray]


def _factor(link: Link, sample_rate: float, first: int) -> np.ndarray:
    """Cholesky factor for (X0, X1, Y0, Y1), where X is end `first` and Y the other."""
    noise = [link.noise[end] / (1 + link.noise[end]) for end in (first, 1 - first)]
    x, y = (
        share + (1 - share) * decorrelation(link.doppler[end] / sample_rate)
        for share, end in zip(noise, (first, 1 - first))
    )
    k = math.sqrt(link.observed_rho)
    xy = k * cross_decorrelation(link.doppler, 1 / sample_rate)
    # Factor (X0, X1 - X0, Y0, Y1 - Y0): the steps keep their digits at any oversampling.
    steps = np.array([[1, -x, k, -xy], [-x, 2 * x, -xy, 2 * xy], [k, -xy, 1, -y], [-xy, 2 * xy, -y, 2 * y]])
    factor = np.linalg.cholesky(steps + 1e-13 * np.diag(np.diag(steps)))
    factor[1] += factor[0]
    factor[3] += factor[2]
    return factor


def _radius(centre: np.ndarray, spread: float, ring: Ring, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A radius in `ring` and its weight, for a complex Gaussian `centre` away from the origin."""
    sigma = spread / math.sqrt(2)
    low, high = ((edge - centre) / sigma for edge in ring)
    side = np.where(low > 0, -1.0, 1.0)  # the normal CDF is accurate in its lower tail
    start, end = ndtr(side * low), ndtr(side * high)
    step = side * ndtri(np.clip(start + u * (end - start), 1e-300, 1 - 1e-16))
    radius = np.clip(centre + sigma * step, *ring)
    return radius, np.abs(end - start) * math.sqrt(2 * math.pi) * radius / sigma


def _place(mean: np.ndarray, spread: float, ring: Ring, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standardised innovation that puts a complex Gaussian in `ring`, and its weight."""
    centre = np.abs(mean)
    radius, weight = _radius(centre, spread, ring, u[0])
    concentration = 2 * radius * centre / spread**2
    # `half` is the tangent of half the angle away from the mean. It is drawn as a uniform angle where
    # the ring is weakly lit from one side, and close to a narrow Gaussian where it is strongly so.
    angle = np.pi * (u[1] - 0.5)
    tangent = np.tan(angle)
    narrowing, tails = 1 / np.sqrt(1 + 2.5 * concentration), 0.1 + 0.9 / (1 + concentration / 2)
    half = narrowing * (angle + tails * (tangent - angle))
    stretch = 1 / (1 + half**2)
    weight *= np.exp(-2 * concentration * half**2 * stretch) * narrowing * (1 + tails * tangent**2) * stretch
    direction = (mean + 1e-300) / (centre + 1e-300)
    return (radius * direction * (1 + 1j * half) ** 2 * stretch - mean) / spread, weight


def _chain(factor: np.ndarray, x0: Ring, x1: Ring, y: Ring) -> tuple[np.ndarray, np.ndarray]:
    """P(X0 in x0, X1 in x1, Y0 in y), and the same with Y1 in y too."""
    low, high = x0
    z0 = np.sqrt(low**2 - np.log1p(_CUBE[0] * np.expm1(-(high - low) * (high + low))))
    z1, weight1 = _place(factor[1, 0] * z0, factor[1, 1], x1, _CUBE[1:3])
    z2, weight2 = _place(factor[2, 0] * z0 + factor[2, 1] * z1, factor[2, 2], y, _CUBE[3:5])
    centre = np.abs(factor[3, 0] * z0 + factor[3, 1] * z1 + factor[3, 2] * z2)
    radius, weight3 = _radius(centre, factor[3, 3], y, _CUBE[5])
    weight = mass(low, high) * weight1 * weight2
    stays = weight3 * i0e(2 * radius * centre / factor[3, 3] ** 2)
    return weight.mean(axis=1), (weight * stays).mean(axis=1)


def _leaving(factor: np.ndarray, x: Ring, y: Ring) -> np.ndarray:
    """P(both inside, then X outside), counting a step on which Y leaves too as one half."""
    low, high = x
    reach, zero = 4 * factor[1, 1], np.zeros_like(low)
    # Only samples within reach of an edge can cross it.
    near_low = (low, np.minimum(high, (low + reach) / max(abs(factor[1, 0]), 1e-9)))
    top = np.where(np.isinf(high), low, high)
    near_high = (np.maximum(low, top - reach), top)
    down = _chain(factor, near_low, (zero, low), y)
    up = _chain(factor, near_high, (top, zero + np.inf), y)
    return (down[0] + down[1] + up[0] + up[1]) / 2


def staying_odds(link: Link, alice: Interval, bob: Interval | None = None) -> np.ndarray:
    """P2 / (P - P2), the mean run less its first sample."""
    if link.sample_rate is None:
        raise ParameterError("a run in samples needs a sample rate")
    require_attainable(link.rho, link.doppler)
    edges = np.broadcast_arrays(
        *normalised_interval(alice, 1.0), *normalised_interval(alice if bob is None else bob, 1.0)
    )
    table = np.stack([edge.ravel() for edge in edges])[:, :, None]
    from_alice, from_bob = (_factor(link, link.sample_rate, end) for end in (0, 1))
    alike = np.array_equal(from_alice, from_bob) and np.array_equal(table[:2], table[2:])
    odds = np.zeros(table.shape[1])
    for start in range(0, len(odds), _BATCH):
        a, b, c, d = table[:, start : start + _BATCH]
        staying = _chain(from_alice, (a, b), (a, b), (c, d))[1]
        leaving = _leaving(from_alice, (a, b), (c, d))
        leaving += leaving if alike else _leaving(from_bob, (c, d), (a, b))
        with np.errstate(divide="ignore"):
            np.divide(staying, leaving, out=odds[start : start + _BATCH], where=staying > 0)
    return odds.reshape(edges[0].shape)


def mean_run(link: Link, alice: Interval, bob: Interval | None = None) -> Any:
    """Mean joint run in samples. Intervals are in units of each end's observed RMS, and broadcast.

    >>> print(f"{mean_run(Link(rho=1, sample_rate=200, snr_db=10.405), (0.5103, 1.1146)):.2f}")
    2.28
    """
    return (1 + staying_odds(link, alice, bob))[()]

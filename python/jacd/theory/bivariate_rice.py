"""Integrals of the bivariate Rice density over a rectangle and along its sides.

Each gain is a part that both ends have (the line of sight and the shared scatter) plus a part of its
own. Given the magnitude t of the first, the two envelopes are independent and Rice about t, so

    P = integral of rice(t; direct, shared) * P_A(t) * P_B(t) dt.

Along a side, that end's probability becomes its density at the edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .quadrature import DEPTH, WEIGHTS, Integrals, panels
from .rice import falloff, scaled_density, scaled_mass

_LEAST_VARIANCE = 1e-14  # of the scatter; a part narrower than this is lost in the rounding of the nodes
_NEWTON_STEPS = 6


class Factor(NamedTuple):
    """A term of the integrand: its variance, and the interval outside which it falls like a Gaussian."""

    variance: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def rows(self, index: np.ndarray) -> Factor:
        return Factor(*(column[index, None] for column in self))


def _exponent(factors: list[Factor], t: np.ndarray) -> np.ndarray:
    return np.sum([falloff(t, *factor) for factor in factors], axis=0)


def _peak(factors: list[Factor]) -> np.ndarray:
    """Where the exponent is least. It is convex, and quadratic between the ends' edges."""
    common, alice, bob = factors
    candidates = []
    for pulls_alice, at_alice in ((0, 0.0), (1, alice.low), (1, alice.high)):
        for pulls_bob, at_bob in ((0, 0.0), (1, bob.low), (1, bob.high)):
            weights = (1 / common.variance, pulls_alice / alice.variance, pulls_bob / bob.variance)
            pulled = sum(weight * at for weight, at in zip(weights, (common.low, at_alice, at_bob)))
            candidates.append(np.nan_to_num(pulled / sum(weights), posinf=0.0))
    table = np.array(candidates)
    return np.take_along_axis(table, _exponent(factors, table).argmin(axis=0)[None], axis=0)[0]


def _support(factors: list[Factor], peak: np.ndarray) -> np.ndarray:
    """Two rows: the t on either side of the peak beyond which the integrand is negligible."""
    ceiling = _exponent(factors, peak) + DEPTH
    reach = np.sqrt(DEPTH * factors[0].variance)
    first = np.max([peak - reach, *(each.low - np.sqrt(ceiling * each.variance) for each in factors)], axis=0)
    last = np.min([peak + reach, *(each.high + np.sqrt(ceiling * each.variance) for each in factors)], axis=0)
    bounds = np.stack([first, last])
    # On a convex exponent, Newton's steps close in from outside and never cut too much.
    for _ in range(_NEWTON_STEPS):
        slope = sum(2 * (bounds - np.clip(bounds, each.low, each.high)) / each.variance for each in factors)
        excess = np.maximum(_exponent(factors, bounds) - ceiling, 0)
        bounds -= np.divide(excess, slope, out=np.zeros_like(excess), where=slope != 0)
    return np.maximum(bounds, 0)


def _integrate(factors: list[Factor], along_side: bool) -> tuple[np.ndarray, np.ndarray]:
    """The integral times exp(shift), and the shift. `along_side` takes the first end's density instead."""
    peak = _peak(factors)
    shift, (first, last) = _exponent(factors, peak), _support(factors, peak)
    # An end's term turns within a layer about each of its edges, and is 1 between the layers.
    plateaus = [
        (np.where(end.low > 0, end.low + layer, 0), end.high - layer)
        for end in factors[1:]
        for layer in [np.sqrt(DEPTH * end.variance)]
    ]
    cuts = np.sort(np.clip([first, *plateaus[0], *plateaus[1], last], first, last), axis=0)
    middle = (cuts[:-1] + cuts[1:]) / 2
    curvature = 1 / factors[0].variance + sum(
        ((middle < start) | (middle > stop)) / end.variance
        for end, (start, stop) in zip(factors[1:], plateaus)
    )
    depth = _exponent(factors, cuts)
    drop = np.maximum(depth[:-1], depth[1:]) - _exponent(factors, np.clip(peak, cuts[:-1], cuts[1:]))
    span, offset, step = panels(np.diff(cuts, axis=0).ravel(), curvature.ravel() ** -0.5, drop.ravel())

    row, t = span % len(peak), cuts[:-1].ravel()[span, None] + offset
    common, near, far = terms = [factor.rows(row) for factor in factors]
    values = other = scaled_mass(t, *far)
    if along_side:
        values = other * scaled_density(t, near.variance, near.low)
    else:
        values = other * (other if np.array_equal(near, far) else scaled_mass(t, *near))
    values *= scaled_density(common.low, common.variance, t)
    values *= np.exp(np.minimum(shift[row, None] - _exponent(terms, t), 1.0))
    return np.bincount(row, values @ WEIGHTS * step, len(peak)), shift


def rice_integrals(table: np.ndarray, with_sides: bool) -> Integrals:
    """Integrate over (a, b] x (c, d].

    The rows of `table` are the line of sight's amplitude, the variances of the shared scatter and of
    Alice's and Bob's own, and a, b, c and d.
    """
    direct, variances, edges = table[0], table[1:4], table[4:]
    shared, own_alice, own_bob = np.maximum(variances, _LEAST_VARIANCE * variances.max(axis=0))
    common, alice, bob = (
        Factor(shared, direct, direct),
        Factor(own_alice, *edges[:2]),
        Factor(own_bob, *edges[2:]),
    )
    area, shift = _integrate([common, alice, bob], along_side=False)
    sides = np.zeros((4, len(area)))
    ends = [(alice, bob), (alice, bob), (bob, alice), (bob, alice)] if with_sides else []
    for index, (near, far) in enumerate(ends):
        if index >= 2 and np.array_equal(alice, bob):
            sides[index] = sides[index - 2]
            continue
        edge = np.where(np.isinf(edges[index]), 0.0, edges[index])  # no density at either
        side, own_shift = _integrate([common, Factor(near.variance, edge, edge), far], along_side=True)
        sides[index] = side * np.exp(np.minimum(shift - own_shift, 0))
    return Integrals(area, sides, shift)

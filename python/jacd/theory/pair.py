"""The paper's closed forms for two correlated Rayleigh envelopes in continuous time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import both_ends, require
from .bivariate import Integrals, rectangle_integrals
from .rayleigh import Interval, everywhere, floats, normalised, normalised_interval, positives


class RayleighPair:
    """Alice's and Bob's envelopes, without receiver noise.

    `rho` is the correlation of the two powers, in [0, 1]. `omega` (mean power) and `doppler`
    (f_m, Hz) are one value for both ends or an (Alice, Bob) pair. Intervals are amplitudes
    (low, high], where high may be infinite; Bob's defaults to Alice's. Everything broadcasts.

    Reference: Adil et al., "Joint Average Contiguous Duration of Correlated Fading Envelopes".

    >>> link = RayleighPair(rho=0.84)
    >>> print(f"{link.jacd((0.5103, 1.1146), (0.5103, 1.1146)):.4f}")
    0.1640
    """

    def __init__(self, rho: ArrayLike = 0.84, omega: Any = 1.0, doppler: Any = 1.0) -> None:
        self.rho = floats("rho", rho)[()]
        everywhere((self.rho >= 0) & (self.rho <= 1), "rho must be in [0, 1]", self.rho)
        self.omega = tuple(positives("omega", end)[()] for end in both_ends("omega", omega))
        self.doppler = tuple(positives("doppler", end)[()] for end in both_ends("doppler", doppler))

    def __repr__(self) -> str:
        return f"RayleighPair(rho={self.rho}, omega={self.omega}, doppler={self.doppler})"

    def _integrals(self, alice: Interval, bob: Interval | None) -> Integrals:
        return rectangle_integrals(
            self.rho,
            *normalised_interval(alice, self.omega[0]),
            *normalised_interval(alice if bob is None else bob, self.omega[1]),
        )

    def _shifted_fluxes(self, integrals: Integrals) -> list[np.ndarray]:
        # N(x) q(x) is the density along a side times the mean inward speed.
        return [np.sqrt(np.pi / 2) * self.doppler[i // 2] * side for i, side in enumerate(integrals.sides)]

    def occupancy(self, alice: Interval, bob: Interval | None = None) -> Any:
        """P_JC, the probability that both envelopes lie in their intervals."""
        integrals = self._integrals(alice, bob)
        return np.minimum(integrals.area * np.exp(-integrals.shift), 1.0)[()]

    def cdf(self, alice: ArrayLike, bob: ArrayLike) -> Any:
        """P(R_A <= alice, R_B <= bob)."""
        x, y, zero = normalised(alice, self.omega[0]), normalised(bob, self.omega[1]), np.zeros(())
        return np.minimum(rectangle_integrals(self.rho, zero, x, zero, y).area, 1.0)[()]

    def fluxes(self, alice: Interval, bob: Interval | None = None) -> tuple[Any, ...]:
        """Entries per second through Alice's low and high edge, then Bob's: N(edge) q(edge) each."""
        integrals = self._integrals(alice, bob)
        return tuple((flux * np.exp(-integrals.shift))[()] for flux in self._shifted_fluxes(integrals))

    def entry_rate(self, alice: Interval, bob: Interval | None = None) -> Any:
        """Lambda_JC, the joint runs that begin per second."""
        return sum(self.fluxes(alice, bob))

    def jacd(self, alice: Interval, bob: Interval | None = None) -> Any:
        """Joint average contiguous duration P_JC / Lambda_JC, in seconds; 0 if never entered."""
        integrals = self._integrals(alice, bob)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            duration = integrals.area / sum(self._shifted_fluxes(integrals))
        return np.where(integrals.area > 0, duration, 0.0)[()]

    def jafd(self, alice: ArrayLike, bob: ArrayLike | None = None) -> Any:
        """Joint average fade duration below the two levels, in seconds."""
        return self.jacd((0.0, alice), (0.0, alice if bob is None else bob))

    def _bins(self, thresholds: ArrayLike, quantity: Any) -> Any:
        """log2(L) times the sum of `quantity` over the bins; thresholds run along the last axis."""
        edges = np.moveaxis(np.atleast_1d(floats("thresholds", thresholds)), -1, 0)
        require(len(edges) >= 3, "thresholds need at least three values, for two bins")
        return np.log2(len(edges) - 1) * sum(quantity(bin_) for bin_ in zip(edges[:-1], edges[1:]))

    def sample_kgr(self, thresholds: ArrayLike, sample_rate: ArrayLike = 1.0) -> Any:
        """Raw rate with a label kept per same-bin sample, f_s log2(L) P_same, in bit/s. Not secret."""
        return positives("sample_rate", sample_rate) * self._bins(thresholds, self.occupancy)

    def excursion_kgr(self, thresholds: ArrayLike) -> Any:
        """Raw rate with a label kept per joint run, log2(L) sum(Lambda_JC), in bit/s. Not secret."""
        return self._bins(thresholds, self.entry_rate)

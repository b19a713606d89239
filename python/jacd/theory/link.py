"""The link as a receiver sees it: correlated fading, sampled, with white noise on top."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..errors import both_ends, number, positive
from .pair import RayleighPair


@dataclass(frozen=True)
class Link:
    """`rho` is the power correlation of the two channels, before noise.

    `doppler` (Hz) and `snr_db` are one value for both ends or an (Alice, Bob) pair, and are stored
    as pairs. No SNR means no noise; no `sample_rate` (Hz) means continuous time.

    >>> print(f"{Link(rho=1.0, snr_db=20).observed_rho:.4f}")
    0.9803
    """

    rho: float = 0.84
    doppler: Any = 1.0
    sample_rate: float | None = None
    snr_db: Any = None

    def __post_init__(self) -> None:
        checked = {
            "rho": number("rho", self.rho, 0, 1),
            "doppler": tuple(positive("doppler", end) for end in both_ends("doppler", self.doppler)),
            "sample_rate": None if self.sample_rate is None else positive("sample rate", self.sample_rate),
            "snr_db": tuple(
                None if end is None or end == math.inf else number("SNR in dB", end, -100, 300)
                for end in both_ends("snr_db", self.snr_db)
            ),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def noise(self) -> tuple[float, float]:
        """Each end's noise power over its channel power."""
        alice, bob = (0.0 if snr is None else 10 ** (-snr / 10) for snr in self.snr_db)
        return alice, bob

    @property
    def observed_rho(self) -> float:
        """The correlation of the two noisy powers."""
        return self.rho / ((1 + self.noise[0]) * (1 + self.noise[1]))

    @property
    def observed(self) -> RayleighPair:
        """The closed-form model of the noisy envelopes: exact for occupancy, not for durations."""
        return RayleighPair(self.observed_rho, doppler=self.doppler)

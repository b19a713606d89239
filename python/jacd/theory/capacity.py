"""An upper bound on any secret rate."""

from __future__ import annotations

import math

import numpy as np

from .link import Link
from .rice import scatter_correlation

_FREQUENCIES = 4096


def secret_rate_bound(link: Link) -> float:
    """The mutual information rate of the two ends' IQ, in bit/s, for a sampled link with one Doppler.

    It is the integral over frequency of -log2(1 - |coherence|^2), and -2 f_m log2(1 - rho) without noise
    or a line of sight. It counts the phase, which no scheme here uses.

    >>> round(secret_rate_bound(Link(0.95, doppler=1, sample_rate=20)), 2)
    8.64
    """
    assert link.sample_rate
    doppler, rate = link.doppler[0], link.sample_rate
    top = min(doppler, rate / 2)
    edges = np.linspace(-top, top, _FREQUENCIES + 1)
    aliases = rate * np.arange(-math.ceil(doppler / rate), math.ceil(doppler / rate) + 1)[:, None]
    shares = np.diff(np.arcsin(np.clip((edges + aliases) / doppler, -1, 1)) / np.pi).sum(axis=0)
    scatter = shares / (edges[1] - edges[0]) / (link.k_factor + 1)
    alice, bob = (scatter / (scatter + noise / rate) for noise in link.noise)
    coherence = scatter_correlation(link.rho, link.k_factor) ** 2 * alice * bob
    with np.errstate(divide="ignore"):
        return float(-2 * top * np.mean(np.log2(1 - coherence))) + 0.0

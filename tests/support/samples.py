"""Two ends' samples, for the tests of formats."""

import numpy as np

from support import fading

IQ = fading(400) / 4
DBM = np.round(20 * np.log10(np.abs(IQ).astype(float)) - 50, 1)


def encoded(kind, iq):
    """Components of the numpy type `kind`, and the amplitude of one step."""
    parts, dtype = np.stack([iq.real, iq.imag], axis=-1).astype(float), np.dtype(kind)
    if dtype.kind == "f":
        return parts.astype(dtype), 1e-6
    full = 2.0 ** (8 * dtype.itemsize - 1)
    return np.round(parts * full + full * (dtype.kind == "u")).astype(dtype), max(2 / full, 1e-6)

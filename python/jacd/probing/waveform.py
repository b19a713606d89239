"""The probe burst, version 1. Its envelope is constant throughout.

| samples | content |
|---|---|
| 1024 | a chirp rising across half the sample rate: detection, while the amplifier settles |
| 512 | a falling chirp: the gain. With the first, it tells timing from carrier offset |
| 4 x 512 | one byte each, as one of 256 tones under a narrow chirp: sequence number and CRC-16 |

Bob's burst is the complex conjugate of Alice's, so neither end's detector responds to its own.
Chirps, which are oversampled Zadoff-Chu sequences, keep the gain independent of fractional timing.
"""

from __future__ import annotations

import binascii

import numpy as np

from ..errors import ROLES, one_of, whole

RISE, SYMBOL, BYTES = 1024, 512, 4
BURST = RISE + SYMBOL + BYTES * SYMBOL
SWEEP, DATA_SWEEP = 0.5, 0.125  # in units of the sample rate
TONES = 256
SEQUENCES = 1 << 16


def _chirp(length: int, sweep: float) -> np.ndarray:
    time = np.arange(length) - length / 2
    return np.exp(1j * np.pi * sweep / length * time**2).astype(np.complex64)


RISING, FALLING, CARRIER = _chirp(RISE, SWEEP), _chirp(SYMBOL, -SWEEP), _chirp(SYMBOL, DATA_SWEEP)
_CIRCLE = np.exp(2j * np.pi * np.arange(SYMBOL) / SYMBOL).astype(np.complex64)
_SYMBOLS = CARRIER * _CIRCLE[np.outer(np.arange(TONES) - TONES // 2, np.arange(SYMBOL)) % SYMBOL]  # by byte


def payload(sequence: int) -> bytes:
    number = (sequence % SEQUENCES).to_bytes(2, "big")
    return number + binascii.crc_hqx(number, 0xFFFF).to_bytes(2, "big")


def probe_burst(sequence: int, role: str = "alice") -> np.ndarray:
    """The unit-amplitude burst that `role` sends. Its envelope is constant.

    Args:
        sequence: The probe's number, from 0. It wraps at 65,536 on the air.
        role: "alice" or "bob". Bob's burst is the complex conjugate of Alice's.

    Returns:
        3,584 complex64 samples, for any sample rate. They sweep half of that rate.

    >>> len(probe_burst(7))
    3584
    """
    data = payload(whole("sequence number", sequence))
    burst = np.concatenate([RISING, FALLING, *(_SYMBOLS[byte] for byte in data)])
    return burst if one_of("role", role, ROLES) == "alice" else burst.conj()

"""White Gaussian receiver noise, by the Box-Muller transform of one 64-bit word for each sample."""

from __future__ import annotations

import math

import numpy as np

from ..compiled import TILE, compiled

# The angle gets all that single precision can hold. The rest reach 7.5 standard deviations, a radius that
# a true Gaussian passes once in 2e12 samples.
_ANGLE_BITS = 24
_RADIUS_BITS = 64 - _ANGLE_BITS
_FINE_BITS = _RADIUS_BITS - 31
_MANTISSA_BITS = 23
_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
_LOG_2 = np.float32(math.log(2))
_ONE, _TWO = np.float32(1), np.float32(2)
# The compiler would call libm a sample at a time, but it vectorises series. These are Taylor's, highest
# power first, and long enough for single precision: atanh(x) / x to 0.172, and the others to pi / 2.
_ATANH = tuple(np.float32(1 / (2 * k + 1)) for k in reversed(range(5)))
_SINC = tuple(np.float32((-1) ** k / math.factorial(2 * k + 1)) for k in reversed(range(7)))
_COS = tuple(np.float32((-1) ** k / math.factorial(2 * k)) for k in reversed(range(7)))
_ANGLE_STEP = np.float32(2 * math.pi / 2**_ANGLE_BITS)


@compiled()
def _even_series(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * (x * x) + coefficient
    return total


@compiled("void(const i4[::1], f4, f4[::1])")
def add_gaussian(halves: np.ndarray, deviation: np.float32, parts: np.ndarray) -> None:
    """Add to each pair of `parts`, I and Q, the Gaussian pair that two uniform `halves` of a word map to.

    The first half is a sign and 31 bits for the radius. The second is an angle, and the radius's last bits.
    """
    for at in range(len(halves) // 2):
        first, second = halves[2 * at], halves[2 * at + 1]
        coarse, fine = np.int32(first & (2**31 - 1)), np.int32(2 * (second & (2**_FINE_BITS - 1)) + 1)
        # An odd number over 2^41 is uniform on (0, 1). Split it into 2^exponent and a factor near 1.
        odd = np.float32(coarse) * np.float32(2 << _FINE_BITS) + np.float32(fine)
        bits = np.float32(odd).view(np.int32)
        exponent = np.int32(np.int32(bits - _ROOT_HALF) >> _MANTISSA_BITS)
        factor = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
        ratio = (factor - _ONE) / (factor + _ONE)
        halvings = np.float32(np.int32(_RADIUS_BITS + 1 - exponent))
        minus_log = halvings * _LOG_2 - _TWO * ratio * _even_series(_ATANH, ratio)
        radius = deviation * np.sqrt(_TWO * minus_log)
        radius = -radius if first < 0 else radius  # which leaves half a turn to the angle
        angle = (np.float32(np.int32(second >> _FINE_BITS)) + np.float32(0.5)) * _ANGLE_STEP
        parts[2 * at] += radius * _even_series(_COS, angle)
        parts[2 * at + 1] += radius * angle * _even_series(_SINC, angle)


@compiled()
def _draw(state: np.ndarray, words: np.ndarray) -> None:
    """The next words of numpy's SFC64. Drawn here, they stay in the cache and never need the GIL."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for at in range(len(words)):  # LLVM unrolls a counter in the next loop into code half as fast
        words[at] = counter + np.uint64(at)
    for at in range(len(words)):
        words[at] = word = a + b + words[at]
        a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    state[0], state[1], state[2], state[3] = a, b, c, counter + np.uint64(len(words))


@compiled("void(u8[::1], f4, f4[::1])")
def _add_noise(state: np.ndarray, deviation: np.float32, parts: np.ndarray) -> None:
    room = np.empty(TILE, np.uint64)
    for start in range(0, len(parts) // 2, TILE):
        words = room[: len(parts) // 2 - start]
        _draw(state, words)
        add_gaussian(words.view(np.int32), deviation, parts[2 * start :])


class Noise:
    """One receiver's. It goes on from where `rng`, an SFC64, stands."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._state = rng.bit_generator.state["state"]["state"]

    def add_to(self, samples: np.ndarray, deviation: float) -> None:
        """`samples` are contiguous complex64. I and Q each get that standard deviation."""
        _add_noise(self._state, np.float32(deviation), samples.reshape(-1).view(np.float32))

"""Cascade reconciliation. Bob asks for parities in batches and corrects his bits to Alice's.

Every question is the parity of a prefix of one pass's shuffle. The answers cut each pass into segments,
and all of them stay in use, so a corrected bit points straight at the smallest segment that hides
another. First blocks hold half an error to one error and are a power of two; larger ones would save
a few parities and double the round trips. The shuffles need not be secret or fresh, so they are fixed,
and the same recording always gives the same budget.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from ..errors import ProtocolError, number, require
from ..parallel import side_by_side

PASSES = 20  # each of the last 17 costs one parity, and halves the chance that a pair of errors survives
Questions = Generator[np.ndarray, np.ndarray, np.ndarray]  # yields rows of (pass, prefix length)
_EFFICIENCY = 1.1  # parities over the Shannon minimum, a little above the mean that is measured


def binary_entropy(share: Any) -> Any:
    return (entr(share) + entr(1 - share)) / math.log(2)


def expected_leak(error_rate: Any) -> Any:
    """Parities for each bit, at one error rate or an array of them."""
    return _EFFICIENCY * binary_entropy(error_rate)


def _shuffle(index: int, count: int) -> np.ndarray:
    # From a hash, so that two ends with different numpy versions agree.
    stream = hashlib.shake_128(bytes([index])).digest(8 * count)
    width = np.uint64(count.bit_length())
    keyed = np.frombuffer(stream, "<u8") >> width << width | np.arange(count, dtype=np.uint64)
    return (np.sort(keyed) & np.uint64((1 << int(width)) - 1)).astype(np.intp)


class Answerer:
    """Alice's side. `leaked` counts every parity that she has sent."""

    def __init__(self, bits: np.ndarray) -> None:
        def prefixes(index: int) -> np.ndarray:
            return np.bitwise_xor.accumulate(bits[_shuffle(index, len(bits))])

        self._prefixes = np.stack(side_by_side(partial(prefixes, index) for index in range(PASSES)))
        self.leaked = self.rounds = 0

    def answer(self, questions: np.ndarray) -> np.ndarray:
        passes, lengths = questions.T
        if np.any((passes < 0) | (passes >= PASSES) | (lengths < 1) | (lengths > self._prefixes.shape[1])):
            raise ProtocolError("the peer asked for a parity that does not exist")
        self.leaked += len(questions)
        self.rounds += 1
        return self._prefixes[passes, lengths - 1]


class _Pass:
    """The cuts of one shuffle, and at each whether Bob's prefix parity differs from Alice's."""

    def __init__(self, index: int, count: int) -> None:
        self.order = order = _shuffle(index, count)
        self.place = np.empty_like(order)
        self.place[order] = np.arange(len(order))
        self.cuts, self.differs = np.zeros(1, np.intp), np.zeros(1, np.uint8)

    def learn(self, cuts: np.ndarray, parities: np.ndarray, bits: np.ndarray) -> None:
        ours = np.bitwise_xor.accumulate(bits[self.order])[cuts - 1]
        at = np.searchsorted(self.cuts, cuts)
        self.cuts, self.differs = np.insert(self.cuts, at, cuts), np.insert(self.differs, at, parities ^ ours)

    def flip(self, positions: np.ndarray) -> None:
        self.differs ^= (np.searchsorted(np.sort(self.place[positions]), self.cuts) & 1).astype(np.uint8)

    def odd_segments(self) -> tuple[np.ndarray, np.ndarray]:
        odd = np.flatnonzero(self.differs[1:] != self.differs[:-1])
        return self.cuts[odd], self.cuts[odd + 1] - self.cuts[odd]


class _Corrector:
    def __init__(self, bits: np.ndarray) -> None:
        self.bits = bits.copy()
        self.passes: list[_Pass] = []
        self.corrected = 0

    def ask(self, wanted: dict[int, np.ndarray]) -> Generator[np.ndarray, np.ndarray, None]:
        questions = np.concatenate(
            [np.stack([np.full(len(cuts), at), cuts], 1) for at, cuts in wanted.items()]
        )
        if len(questions):
            answers = yield questions
            if answers.shape != (len(questions),):
                raise ProtocolError("the peer answered a different number of parities than were asked")
            for at, cuts in wanted.items():
                self.passes[at].learn(cuts, answers[questions[:, 0] == at], self.bits)

    def open_passes(self, sizes: list[int]) -> Generator[np.ndarray, np.ndarray, None]:
        count, wanted = len(self.bits), {}
        indices = range(len(self.passes), len(self.passes) + len(sizes))
        opened = side_by_side(partial(_Pass, index, count) for index in indices)
        for index, size, fresh in zip(indices, sizes, opened):
            wanted[index] = np.arange(size, count, size)
            if index:  # the parity of the whole string is known from the first pass
                fresh.cuts, fresh.differs = (
                    np.array([0, count]),
                    np.append(fresh.differs, self.passes[0].differs[-1]),
                )
            else:
                wanted[index] = np.append(wanted[index], count)
            self.passes.append(fresh)
        yield from self.ask(wanted)

    def find_first_size(self) -> Generator[np.ndarray, np.ndarray, None]:
        """Halve the first pass's blocks until clearly fewer than half are odd. No parity is wasted."""
        count = len(self.bits)
        size = 1 << max(1, (count // 24).bit_length() - 1)
        yield from self.open_passes([size])
        while size > 2:
            blocks, odd = len(self.passes[0].cuts) - 1, len(self.passes[0].odd_segments()[0])
            if odd / blocks < min(0.455, 0.5 - 1.0 / math.sqrt(blocks)):
                break
            yield from self.ask({0: np.arange(size // 2, count, size)})
            size //= 2

    def settle(self) -> Generator[np.ndarray, np.ndarray, None]:
        """Bisect odd segments until there is none."""
        while True:
            odd = [each.odd_segments() for each in self.passes]
            found = [each.order[starts[sizes == 1]] for each, (starts, sizes) in zip(self.passes, odd)]
            if len(errors := np.unique(np.concatenate(found))):
                self.corrected += len(errors)
                if self.corrected > len(self.bits):
                    raise ProtocolError("the peer's parities contradict each other")
                self.bits[errors] ^= 1
                for each in self.passes:
                    each.flip(errors)
                continue
            open_ = [at for at, (starts, _) in enumerate(odd) if len(starts)]
            if not open_:
                return
            # One pass at a time, since two would often pay for the same error.
            at = min(open_, key=lambda at: odd[at][1].mean())
            yield from self.ask({at: odd[at][0] + odd[at][1] // 2})


def correct(bits: np.ndarray, error_rate: float | None = None) -> Questions:
    """Bob's side: yields questions, is sent their answers, and returns the corrected bits."""
    state, half = _Corrector(bits), max(1, -(-len(bits) // 2))
    if error_rate is None:
        yield from state.find_first_size()
    else:
        yield from state.open_passes([min(half, 1 << int(-math.log2(max(error_rate, 1e-9))))])
    yield from state.settle()
    second = math.ceil(2 * len(bits) / max(state.corrected, 1))
    for sizes in ([second], [16 * second], [half] * (PASSES - 3)):
        yield from state.open_passes([min(size, half) for size in sizes])
        yield from state.settle()
    return state.bits


@dataclass(frozen=True)
class Reconciled:
    """Bob's corrected `bits`, the parities disclosed for them, and the round trips that took."""

    bits: np.ndarray
    leaked_bits: int
    round_trips: int


def as_bits(name: str, bits: ArrayLike) -> np.ndarray:
    values = np.array([ord(c) - ord("0") for c in bits]) if isinstance(bits, str) else np.asarray(bits)
    require(
        values.ndim == 1 and len(values) and np.isin(values, (0, 1)).all(),
        f"{name} must be a non-empty sequence of zeros and ones",
    )
    return values.astype(np.uint8)


def reconcile(alice: ArrayLike, bob: ArrayLike, error_rate: float | None = None) -> Reconciled:
    """Correct Bob's bits to Alice's by Cascade, and count what that discloses.

    Args:
        alice: Her bits, as zeros and ones or a string of them.
        bob: His, as many.
        error_rate: The share of his that are expected to differ, from 0 to 0.5. Without it the first pass
            finds its own block size, in more round trips.

    Returns:
        Bob's corrected `bits`, the `leaked_bits` of parity, and the `round_trips`. Errors can survive,
        though rarely, so confirm a key before using it.

    >>> result = reconcile("0110100110010110", "0110100110010100")
    >>> "".join(map(str, result.bits))
    '0110100110010110'
    """
    ours, theirs = as_bits("Alice's bits", alice), as_bits("Bob's bits", bob)
    require(len(ours) == len(theirs), f"the two strings have {len(ours)} and {len(theirs)} bits")
    answerer = Answerer(ours)
    asking = correct(theirs, None if error_rate is None else number("error rate", error_rate, 0, 0.5))
    try:
        questions = next(asking)
        while True:
            questions = asking.send(answerer.answer(questions))
    except StopIteration as finished:
        return Reconciled(finished.value, answerer.leaked, answerer.rounds)

"""The four predictors of NIST SP 800-90B, sections 6.3.7 to 6.3.10. Each returns its hits and misses.

The dictionaries of MultiMMC and LZ78Y are not capped here, so they forget nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np


def _follow_leader(hits: Iterable[np.ndarray], count: int, experts: int) -> np.ndarray:
    """The hits of whichever expert has the best score so far; ties go to the latest to score."""
    leader, followed = np.full(count, -1, np.int64), np.zeros(count, bool)
    steps = np.arange(1, count + 1)
    for index, hit in enumerate(hits):
        scored = np.flatnonzero(hit)
        rank = np.zeros(count + 1, np.int64)
        rank[scored + 1] = (steps[: len(scored)] * (count + 1) + scored) * experts + index
        rank = np.maximum.accumulate(rank[:-1])
        followed ^= (followed ^ hit) & (rank > leader)
        np.maximum(leader, rank, out=leader)
    return followed


def multi_mcw(symbols: np.ndarray, windows: tuple[int, ...] = (63, 255, 1023, 4095)) -> np.ndarray:
    """Guesses the commonest symbol of a recent window; ties go to the one seen last."""
    count, steps = len(symbols), np.arange(len(symbols))

    def hits(window: int) -> np.ndarray:
        best, hit = np.full(count, -1), np.zeros(count, bool)
        for value in np.unique(symbols):
            seen = symbols == value
            totals = np.append(0, np.cumsum(seen))
            latest = np.append(0, np.maximum.accumulate(np.where(seen, steps, 0))[:-1])
            rank = (totals[:-1] - totals[np.maximum(steps - window, 0)]) * count + latest
            np.copyto(hit, seen, where=rank > best)
            best = np.maximum(best, rank)
        return (hit & (steps >= window))[windows[0] :]

    return _follow_leader(map(hits, windows), max(count - windows[0], 0), len(windows))


def lag(symbols: np.ndarray, depth: int = 128) -> np.ndarray:
    """Guesses that the symbol of some fixed lag repeats."""
    lags = range(1, min(depth, len(symbols) - 1) + 1)
    hits = (np.append(np.zeros(d - 1, bool), symbols[d:] == symbols[:-d]) for d in lags)
    return _follow_leader(hits, len(symbols) - 1, depth)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """In the smallest type that holds them. Up to 16 bits, numpy sorts in linear time."""
    return values.astype(np.min_scalar_type(values.max(initial=0)))


def _by_context(symbols: np.ndarray, depth: int, learn_from: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For contexts of 1 to `depth` symbols: the commonest successor so far, and how often it was seen."""
    alphabet, context = int(symbols.max()) + 1, np.zeros(len(symbols), np.int64)
    for length in range(1, min(depth, len(symbols) - 1) + 1):
        context[length:] = context[length:] * alphabet + symbols[:-length]
        first = max(length, learn_from)
        order = first + np.argsort(_narrowed(context[first:]), kind="stable")
        opens = np.diff(context[order], prepend=-1) != 0
        group = np.cumsum(opens) - 1
        context[order] = group  # renumbered, so that long contexts never overflow
        start, following = np.flatnonzero(opens)[group], symbols[order]
        best = np.zeros(len(order), np.int64)
        for value in range(alphabet):
            follows = following == value
            earlier = np.cumsum(follows) - follows
            np.maximum(best, (earlier - earlier[start]) * alphabet + value, out=best)
        guess, seen = np.zeros((2, len(symbols)), np.int64)
        seen[order], guess[order] = np.divmod(best, alphabet)
        yield guess, seen


def multi_mmc(symbols: np.ndarray, depth: int = 16) -> np.ndarray:
    """Guesses by Markov models of every order up to `depth`."""
    hits = (((guess == symbols) & (seen > 0))[2:] for guess, seen in _by_context(symbols, depth, 0))
    return _follow_leader(hits, len(symbols) - 2, depth)


def lz78y(symbols: np.ndarray, depth: int = 16) -> np.ndarray:
    """Guesses the successor with the highest count, over contexts of every length."""
    most, hit = np.ones(len(symbols), np.int64), np.zeros(len(symbols), bool)
    for guess, seen in _by_context(symbols, depth, depth):
        np.copyto(hit, guess == symbols, where=seen >= most)
        most = np.maximum(most, seen)
    return hit[depth + 1 :]

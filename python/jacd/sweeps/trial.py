"""One simulated channel, counted and turned into a key. This is what a worker runs."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.counting import BATCHES, count_batches
from ..channel.fading import JakesChannel
from ..errors import ParameterError
from ..keys.protocol.generate import generate_key
from ..keys.schemes.base import KeyQuantizer
from ..keys.schemes.custom import run_quantizer
from ..keys.schemes.registry import BUILT_IN
from ..recordings.pair import RecordedPair
from ..stream.meter import KgrMeter
from ..theory.design import BALANCES, Design, design_quantizer
from ..theory.link import Link
from ..theory.prediction import Prediction, predict
from .grid import Point, SchemeChoice

_CHUNK = 1 << 20  # samples, so that a long channel is held only as envelopes


@dataclass(frozen=True)
class Settings:
    """What all the trials of a sweep share."""

    samples: int
    seed: int
    keys: bool
    epsilon: float


class KeyCounts(TypedDict):
    """The sizes of one exchange, in bits, and the reason if it gave no key."""

    reason: str | None
    raw_bits: int
    leaked_bits: int
    secret_bits: int


class Outcome(TypedDict):
    """A trial's result, as JSON holds it.

    `batches` has a row of `KgrMeter.counts` for each part of the channel. `theory` comes with a point's
    first repeat only. `labels` is a digest of what a quantizer function returned.
    """

    theory: Prediction | None
    batches: list[list[int]] | None
    key: KeyCounts | None
    labels: str | None


def derived_seed(*numbers: int) -> int:
    """The seed of a stream that is independent of those of any other numbers."""
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


def envelopes(link: Link, seed: int, samples: int) -> np.ndarray:
    """Alice's and Bob's amplitudes on a simulated link."""
    channel, result = JakesChannel(link, seed), np.empty((2, samples), np.float32)
    for start in range(0, samples, _CHUNK):
        result[:, start : start + _CHUNK] = np.abs(channel.generate(min(_CHUNK, samples - start)))
    return result


def _design_batches(ends: np.ndarray, link: Link, design: Design) -> np.ndarray:
    powers = [1 + noise for noise in link.noise]  # known here, so that no estimate's error is added
    return count_batches(RecordedPair.from_arrays(ends[0], ends[1]), design, powers)


def count_designs(link: Link, seed: int, samples: int, designs: Sequence[Design]) -> list[np.ndarray]:
    """Each design's batches of counts, all on one simulated channel."""
    ends = envelopes(link, seed, samples)
    return [_design_batches(ends, link, design) for design in designs]


def count_key(alice: ArrayLike, bob: ArrayLike, **options: Any) -> KeyCounts:
    """Run `generate_key`, and keep only the sizes."""
    result = generate_key(alice, bob, **options)[0]
    return {
        "reason": result.reason,
        "raw_bits": result.report.get("budget", {}).get("raw_bits", 0),
        "leaked_bits": result.report["leaked_bits"],
        "secret_bits": result.secret_bits,
    }


def _own_labels(function: KeyQuantizer, ends: np.ndarray) -> np.ndarray:
    return np.array([run_quantizer(function, np.abs(end).astype(float)[:, None])[:, 0] for end in ends])


def _label_batches(labels: np.ndarray) -> np.ndarray:
    meter = KgrMeter(max(int(labels.max()) + 1, 2))
    totals = [meter.counts]
    for alice, bob in np.array_split(labels, min(BATCHES, labels.shape[1]), axis=1):
        meter.push(alice, bob)
        totals.append(meter.counts)
    return np.diff(totals, axis=0)


def _run(point: Point, repeat: int, settings: Settings, earlier: Outcome | None) -> Outcome:
    link, scheme, samples = point.link, point.scheme, settings.samples
    seed = derived_seed(settings.seed, repeat) if repeat else settings.seed
    ends = JakesChannel(link, seed).generate(samples) if settings.keys else envelopes(link, seed, samples)
    outcome: Outcome = {"theory": None, "batches": None, "key": None, "labels": None}
    key_scheme: SchemeChoice | Design = scheme
    levels = point.levels
    if callable(scheme):
        labels = _own_labels(scheme, ends)
        outcome["labels"] = hashlib.sha256(labels.tobytes()).hexdigest()
        if earlier and earlier["labels"] == outcome["labels"]:
            return earlier
        outcome["batches"] = _label_batches(labels).tolist()
    elif scheme in BALANCES and point.levels:
        design = design_quantizer(link, point.levels, balance=scheme)
        outcome["theory"] = None if repeat else predict(design).copy()
        outcome["batches"] = _design_batches(ends, link, design).tolist()
        if scheme not in BUILT_IN:
            key_scheme, levels = design, None
    if settings.keys:
        outcome["key"] = count_key(
            ends[0], ends[1], scheme=key_scheme, levels=levels, epsilon=settings.epsilon
        )
    return outcome


def run_trial(point: Point, repeat: int, settings: Settings, earlier: Outcome | None = None) -> Outcome:
    """One repeat of a point. A function's `earlier` outcome stands if it still gives the same labels."""
    try:
        return _run(point, repeat, settings, earlier)
    except ParameterError as error:
        raise ParameterError(f"{error} (at {point})") from error

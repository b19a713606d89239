"""One simulated channel, counted and turned into a key. This is what a worker runs."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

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
from .grid import USUAL_LEVELS, Point

_TRIED_LEVELS = (2, 4)  # as the key schemes try
_CHUNK = 1 << 20  # samples, so that a long channel is held only as envelopes


@dataclass(frozen=True)
class Settings:
    """What all the trials of a sweep share."""

    samples: int
    seed: int
    keys: bool
    epsilon: float


class KeyCounts(TypedDict):
    """The sizes of one exchange, in bits, its levels if it got so far, and the reason if it gave no key."""

    levels: int | None
    reason: str | None
    raw_bits: int
    leaked_bits: int
    secret_bits: int


class Outcome(TypedDict):
    """A trial's result, as JSON holds it.

    `batches` has a row of `KgrMeter.counts` for each part of the channel. `theory` comes with a point's
    first repeat, or with each if they choose their own levels.
    `labels` is a digest of what a quantizer function returned.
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


def _key_counts(point: Point, ends: np.ndarray, epsilon: float) -> KeyCounts:
    """Run `generate_key`, and keep only the sizes."""
    scheme, tried = point.scheme, [point.levels] if point.levels else _TRIED_LEVELS
    if callable(scheme) or scheme in BUILT_IN:
        result = generate_key(*ends, scheme=scheme, levels=point.levels, epsilon=epsilon)[0]
    else:  # a fixed design, which cannot choose
        designs = (design_quantizer(point.link, levels, balance=scheme) for levels in tried)
        results = (generate_key(*ends, scheme=design, epsilon=epsilon)[0] for design in designs)
        result = max(results, key=lambda each: each.secret_bits)
    return {
        "levels": result.report.get("settings", {}).get("levels"),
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
    if callable(scheme):
        labels = _own_labels(scheme, ends)
        outcome["labels"] = hashlib.sha256(labels.tobytes()).hexdigest()
        if earlier and earlier["labels"] == outcome["labels"]:
            return earlier
        outcome["batches"] = _label_batches(labels).tolist()
    key = outcome["key"] = _key_counts(point, ends, settings.epsilon) if settings.keys else None
    if isinstance(scheme, str) and scheme in BALANCES:
        design = design_quantizer(
            link, point.levels or (key and key["levels"]) or USUAL_LEVELS, balance=scheme
        )
        outcome["theory"] = None if repeat and point.levels else predict(design).copy()
        outcome["batches"] = _design_batches(ends, link, design).tolist()
    return outcome


def run_trial(point: Point, repeat: int, settings: Settings, earlier: Outcome | None = None) -> Outcome:
    """One repeat of a point. A function's `earlier` outcome stands if it still gives the same labels."""
    try:
        return _run(point, repeat, settings, earlier)
    except ParameterError as error:
        raise ParameterError(f"{error} (at {point})") from error

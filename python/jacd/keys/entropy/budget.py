"""From the raw bits to the secret ones, with every deduction named."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...series.levels import decibels, fluctuation
from ...series.subcarriers import packet_gain
from ..result import CONFIRMATION_BITS, Budget, BudgetParts, KeyReport
from ..samples import Recording
from ..schemes.base import Scheme
from .eavesdropper import Observations
from .estimate import EveFeatures, MinEntropy, min_entropy
from .features import Exchanged, exchange_features, view_features
from .upper_bounds import channel_bound, paths_bound

_ESTIMATE_STEPS = 100  # the estimates are published in hundredths of a bit, rounded down


@dataclass(frozen=True)
class Transcript:
    """What the exchange made public. `settings_bits` bounds what the settings tell of the secret samples."""

    bob_calibration: np.ndarray
    scheme: Scheme
    settings_bits: int
    layers: list[Exchanged]
    parities: int


def _features_from(views: list[Recording], transcript: Transcript) -> list[list[np.ndarray]]:
    """For each layer, what running the scheme on other recordings tells of it."""
    labelled, levels = [], []
    for view in views:
        labelled.append(transcript.scheme.layers(view))
        level = decibels(packet_gain(view.amplitude))
        levels += [level, fluctuation(level)]
    return [
        view_features(own, [each[own.index] for each in labelled], levels) if views else []
        for own in transcript.layers
    ]


def _entropies(
    transcript: Transcript, side_information: list[Recording], eve: Observations | None
) -> list[MinEntropy]:
    """Of each layer, given the others' positions and the labels of those before it."""
    public = _features_from(side_information, transcript)
    observed = _features_from(eve.views if eve else [], transcript)
    return [
        min_entropy(
            exchange_features(own, transcript.layers),
            anyones,
            EveFeatures(eves, eve.heard[own.times]) if eve and eves else None,
        )
        for own, anyones, eves in zip(transcript.layers, public, observed)
    ]


def _published_estimates(
    layers: list[Exchanged], entropies: list[MinEntropy]
) -> tuple[dict[str, float], float]:
    """The rounded estimates, and how many bits of the labels they can tell at most."""
    estimates, told = {}, 0.0
    for index, (layer, entropy) in enumerate(zip(layers, entropies)):
        for name, value in entropy.estimates.items():
            rounded = math.floor(value * _ESTIMATE_STEPS) / _ESTIMATE_STEPS
            estimates[f"{name}, layer {index + 1}" if index else name] = rounded
            told += math.log2(layer.bits.shape[1] * _ESTIMATE_STEPS + 2)  # or the estimate may not apply
    return estimates, told


def account(
    alice: Recording,
    iq: np.ndarray | None,
    transcript: Transcript,
    side_information: list[Recording],
    eve: Observations | None,
    epsilon: float,
) -> KeyReport:
    """The report's `budget`, `budget_parts` and `min_entropy_estimates`.

    Every figure that is computed from the secret samples and then sent is charged at the logarithm of
    the number of values that it can take.
    """
    layers, parities = transcript.layers, transcript.parities
    entropies = _entropies(transcript, side_information, eve)
    raw, counts = sum(layer.bits.size for layer in layers), [len(layer.bits) for layer in layers]
    alone = math.floor(sum(count * each.alone for count, each in zip(counts, entropies)))
    given_public = math.floor(sum(count * each.given_public for count, each in zip(counts, entropies)))
    given_eve = math.floor(sum(count * each.given_eve for count, each in zip(counts, entropies)))

    shared, beyond_channel, beyond_paths = given_public - parities, 0, 0
    is_causal = all(each.layer.past for each in layers)
    if not is_causal and shared > 0:
        beyond_channel = max(shared - channel_bound(alice, transcript.bob_calibration, shared), 0)
    if (most := paths_bound(alice, transcript.bob_calibration, iq)) is not None:
        beyond_paths = max(shared - beyond_channel - most, 0)

    estimates, told = _published_estimates(layers, entropies)
    entries = 2 + (eve is not None) + (not is_causal) + (most is not None)  # that depend on the labels
    figures = transcript.settings_bits + math.ceil(told + entries * math.log2(raw + 1))
    margin = math.ceil(-2 * math.log2(epsilon))
    left = given_eve - beyond_channel - beyond_paths - figures - parities - CONFIRMATION_BITS - margin
    budget = Budget(
        raw_bits=raw,
        predictable=raw - alone + beyond_channel + beyond_paths,
        public_positions_and_errors=alone - given_public + figures,
        known_to_eve=given_public - given_eve,
        reconciliation=parities,
        confirmation=CONFIRMATION_BITS,
        hashing_margin=margin,
        rounding=max(left, 0) % 8,
        shortfall=max(-left, 0),
        secret_bits=max(left, 0) // 8 * 8,
    )
    parts = BudgetParts(beyond_channel=beyond_channel, beyond_paths=beyond_paths, published_figures=figures)
    return KeyReport(budget=budget, budget_parts=parts, min_entropy_estimates=estimates)

"""From the raw bits to the secret ones, with every deduction named."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...forks import in_processes
from ...series.levels import decibels, fluctuation
from ...series.subcarriers import packet_gain
from ...text.key_tables import NOT_PLACED, PLACED
from ..result import CONFIRMATION_BITS, Budget, BudgetParts, KeyReport
from ..samples import Recording
from ..schemes.base import Scheme
from ..screening.memory import Memory
from .eavesdropper import Observations
from .estimate import EveFeatures, MinEntropy, min_entropy
from .features import Exchanged, exchange_features, view_features
from .upper_bounds import channel_bound, least_paths, paths_bound, shared_energy

_ESTIMATE_STEPS = 100  # the estimates are published in hundredths of a bit, rounded down


@dataclass(frozen=True)
class Transcript:
    """What the exchange made public. `settings_bits` bounds what the settings tell of the secret samples."""

    bob_calibration: np.ndarray
    scheme: Scheme
    settings_bits: int
    layers: list[Exchanged]
    parities: int


@dataclass(frozen=True)
class Model:
    """What Eve has besides the transcript, and what the caller has stated.

    `public` has the public columns for each row of the recording, and `public_views` what anyone can make up.
    """

    public: np.ndarray
    public_views: list[Recording]
    eve: Observations | None
    epsilon: float
    paths: int | None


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


def _entropies(transcript: Transcript, model: Model) -> list[MinEntropy]:
    """Of each layer, given the others' positions and the labels of those before it."""
    eve = model.eve
    public, observed = (
        _features_from(views, transcript) for views in (model.public_views, eve.views if eve else [])
    )

    def of_layer(own: Exchanged, anyones: list[np.ndarray], eves: list[np.ndarray]) -> MinEntropy:
        columns = [*anyones, *model.public[own.times].T, *model.public[own.times - 1].T]
        eve_features = EveFeatures(eves, eve.listened[own.times]) if eve and eves else None
        return min_entropy(exchange_features(own, transcript.layers), columns, eve_features)

    return in_processes([partial(of_layer, *each) for each in zip(transcript.layers, public, observed)])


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


def account(alice: Recording, transcript: Transcript, model: Model, memory: Memory) -> KeyReport:
    """The budget, by the formula of docs/threat-model.md. The key is added to the stream's `memory`.

    Every figure that is computed from the secret samples and then sent is charged at the logarithm of
    the number of values that it can take.
    """
    layers, parities = transcript.layers, transcript.parities
    entropies = _entropies(transcript, model)
    raw, counts = sum(layer.bits.size for layer in layers), [len(layer.bits) for layer in layers]
    alone = math.floor(sum(count * each.alone for count, each in zip(counts, entropies)))
    given_public = math.floor(sum(count * each.given_public for count, each in zip(counts, entropies)))
    given_eve = math.floor(sum(count * each.given_eve for count, each in zip(counts, entropies)))

    shared, beyond_channel = given_public - parities, 0
    is_causal = all(each.layer.past for each in layers)
    if not is_causal and shared > 0:
        beyond_channel = max(shared - channel_bound(alice, transcript.bob_calibration, shared), 0)

    estimates, told = _published_estimates(layers, entropies)
    entries = 3 + (model.eve is not None) + (not is_causal)  # that depend on the samples, with `least_paths`
    figures = transcript.settings_bits + math.ceil(told + entries * math.log2(raw + 1))
    margin = math.ceil(-2 * math.log2(model.epsilon))
    left = given_eve - beyond_channel - figures - parities - CONFIRMATION_BITS - margin

    memory.energy += shared_energy(alice, transcript.bob_calibration)
    beyond_paths = 0
    if model.paths is not None:
        beyond_paths = max(left - max(paths_bound(model.paths, memory.energy) - memory.secret_bits, 0), 0)
    left -= beyond_paths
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
    memory.secret_bits += budget["secret_bits"]
    report = KeyReport(budget=budget, budget_parts=parts, min_entropy_estimates=estimates)
    report["epsilon"], report["paths"] = model.epsilon, model.paths
    report["least_paths"] = least_paths(memory.secret_bits, memory.energy)
    report["eve_considered"] = model.eve is not None
    report["eve_alignment"] = (
        [PLACED if each else NOT_PLACED for each in model.eve.aligned] if model.eve else []
    )
    report["eve_coverage"] = round(float(model.eve.listened[layers[0].times].mean()), 2) if model.eve else 0.0
    return report

"""Cascade, hashing and the NIST estimators, each against something independent."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

import jacd
from jacd.keys.clues import Exchanged, gather
from jacd.keys.entropy import estimate_entropy
from jacd.keys.layers import Layer
from jacd.keys.nist import predictors, sp800_22, sp800_90b
from jacd.keys.toeplitz import fresh_seed, toeplitz_hash


def digits(text):
    return np.array([int(digit) for digit in text])


@pytest.mark.parametrize("hinted", [True, False])
@pytest.mark.parametrize("rate", [0.01, 0.02, 0.05, 0.1])
def test_cascade_is_near_the_shannon_limit(rate, hinted):
    rng, shannon = (
        np.random.default_rng(1),
        -10_000 * (rate * math.log2(rate) + (1 - rate) * math.log2(1 - rate)),
    )
    for _ in range(10):
        alice = rng.integers(0, 2, 10_000)
        result = jacd.reconcile(
            alice, alice ^ (rng.permutation(10_000) < 10_000 * rate), rate if hinted else None
        )
        np.testing.assert_array_equal(result.bits, alice)
        assert shannon < result.leaked_bits <= 1.15 * shannon
        assert result.round_trips < result.leaked_bits / 3


@pytest.mark.parametrize("count", [1, 2, 3, 17, 300])
def test_cascade_on_short_and_unrelated_strings(count):
    alice, bob = np.random.default_rng(count).integers(0, 2, (2, count))
    np.testing.assert_array_equal(jacd.reconcile(alice, bob).bits, alice)
    with pytest.raises(jacd.ParameterError, match="zeros and ones"):
        jacd.reconcile(alice + 2, bob)


def test_toeplitz_hash_is_the_matrix_product():
    bits, seed = np.random.default_rng(0).integers(0, 2, 999), np.random.default_rng(1).integers(0, 2, 1062)
    matrix = toeplitz(seed[998:], seed[998::-1])
    assert toeplitz_hash(bits, seed) == np.packbits(matrix @ bits % 2).tobytes()
    assert len(fresh_seed(999, 64)) == 1062 and np.any(fresh_seed(999, 64) != fresh_seed(999, 64))


def test_sp800_90b_worked_examples():
    bits = "1000111001010101110011000111001010101110"

    def predicted(predictor, text, size):
        return sp800_90b.from_predictions(predictor(digits(text), size), 3)

    found = [
        sp800_90b.most_common_value(digits("01120122010110221021")),
        sp800_90b.collision(digits(bits)),
        sp800_90b.markov(digits(bits)),
        sp800_90b.compression(digits(bits + "11100011"), dictionary=4),
        *sp800_90b.repeated_substrings(digits("220102012120121001000"), cutoff=3),
        predicted(predictors.multi_mcw, "121021122000", (3, 5, 7, 9)),
        predicted(predictors.lag, "2132131312", 3),
        predicted(predictors.multi_mmc, "213213131", 3),
        predicted(predictors.lz78y, "2132131312132", 4),
    ]
    printed = [0.5363, 0.4483, 0.761, 0.1345, 0.273, 0.6146, 0.3908, 0.735, 0.0755, 0.0191]
    np.testing.assert_allclose(found, printed, atol=5e-4)


def test_scoreboard_predictors_equal_step_by_step_loops():
    symbols = np.cumsum(np.random.default_rng(3).random(600) < 0.4) % 3
    listed, tables = symbols.tolist(), defaultdict(Counter)

    def scoreboard(first, guesses):
        scores, winner, hits = Counter(), 0, []
        for at in range(first, len(listed)):
            made = guesses(at)
            hits.append(made[winner] == listed[at])
            for index, guess in enumerate(made):
                scores[index] += guess == listed[at]
                if guess == listed[at] and scores[index] >= scores[winner]:
                    winner = index
        return hits

    def by_markov(at):
        for depth in range(1, min(at, 7)):
            tables[tuple(listed[at - 1 - depth : at - 1])][listed[at - 1]] += 1
        seen = [tables[tuple(listed[at - depth : at])] if depth <= at else {} for depth in range(1, 7)]
        return [max(counts, key=lambda y: (counts[y], y), default=None) for counts in seen]

    assert predictors.multi_mmc(symbols, 6).tolist() == scoreboard(2, by_markov)
    assert predictors.lag(symbols, 9).tolist() == scoreboard(
        1, lambda at: [listed[at - d] if d <= at else None for d in range(1, 10)]
    )


def test_estimates_stay_below_the_true_entropy():
    rng = np.random.default_rng(0)
    sources = [
        (rng.random(70_000) < 0.5, 1),
        (rng.random(20_000) < 0.8, -math.log2(0.8)),
        (np.cumsum(rng.random(20_000) < 0.1) % 2, -math.log2(0.9)),
    ]
    for bits, truth in sources:
        assert 0.4 * truth < min(sp800_90b.assess(bits, bits[:, None]).values()) <= truth
    looped = np.tile(rng.integers(0, 2, 1000), 20)
    assert min(sp800_90b.assess(looped, looped[:, None]).values()) * len(looped) < 1000


def evidence_for(symbols, times, errors):
    column, everywhere = symbols[:, None], np.ones((len(symbols), 1), bool)
    layer = Layer(column, 2, column, times, everywhere, everywhere)
    exchanged = Exchanged(0, layer, layer.offer(), everywhere.ravel(), errors)
    return gather(exchanged, [exchanged])


@pytest.mark.parametrize("leak", ["nothing", "positions", "errors", "eve"])
def test_side_information_is_priced(leak):
    rng, count = np.random.default_rng(0), 5000
    symbols, unrelated = rng.integers(0, 2, (2, count))
    changed = symbols != np.roll(symbols, 1)
    positions = np.cumsum(3 + 5 * (changed if leak == "positions" else unrelated))
    errors, eve = (symbols if leak == name else unrelated for name in ("errors", "eve"))
    overheard = {"overheard": [eve + rng.normal(0, 0.1, count)], "heard": np.ones(count, bool)}
    found = estimate_entropy(replace(evidence_for(symbols, positions, errors), **overheard))
    assert found.alone > 0.6
    assert (found.public > 0.55, found.eve > 0.55) == (leak in ("nothing", "eve"), leak == "nothing")
    assert leak == "nothing" or found.eve < 0.01


def test_a_burst_of_one_shape_is_worth_its_sign():
    rng, bursts = np.random.default_rng(0), 500
    shape = rng.integers(0, 2, 12)
    symbols = (rng.integers(0, 2, (bursts, 1)) ^ shape).ravel()
    times = (np.cumsum(rng.integers(30, 90, bursts))[:, None] + np.arange(len(shape))).ravel()
    found = estimate_entropy(evidence_for(symbols, times, np.zeros(len(symbols), int)))
    assert found.public * len(symbols) <= bursts


def test_sp800_22_worked_examples():
    pi = digits(bin(0xC90FDAA22168C234C4C6628B8)[2:])
    found = [
        sp800_22.frequency(pi),
        sp800_22.block_frequency(pi, 10),
        sp800_22.runs(pi),
        sp800_22.cumulative_sums(pi),
        sp800_22.cumulative_sums(pi[::-1]),
        sp800_22.approximate_entropy(pi),
    ]
    np.testing.assert_allclose(found, [0.109599, 0.706438, 0.500798, 0.219194, 0.114866, 0.235301], atol=1e-6)
    assert set(sp800_22.check_key(bytes(8)).values()) == {"skipped"}
    assert set(sp800_22.check_key(bytes(64)).values()) == {"fail"}

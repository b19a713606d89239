"""The estimators of SP 800-90B, each against something independent."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from jacd.keys.nist import predictors, sp800_90b


def digits(text):
    return np.array([int(digit) for digit in text])


def standard_collision(bits):
    """The walk of section 6.3.2."""
    times = []
    while len(bits) > 1 and (time := 2 if bits[0] == bits[1] else 3) <= len(bits):
        times, bits = [*times, time], bits[time:]
    return sp800_90b.from_collision_time(np.mean(times) - 2.576 * np.std(times, ddof=1) / len(times) ** 0.5)


def test_sp800_90b_worked_examples():
    bits = "1000111001010101110011000111001010101110"

    def predicted(predictor, text, size):
        return sp800_90b.from_predictions(predictor(digits(text), size), 3)

    found = [
        sp800_90b.most_common_value(digits("01120122010110221021")),
        standard_collision(digits(bits)),
        sp800_90b.markov(digits(bits)),
        *sp800_90b.repeated_substrings(digits("220102012120121001000"), cutoff=3),
        predicted(predictors.multi_mcw, "121021122000", (3, 5, 7, 9)),
        predicted(predictors.lag, "2132131312", 3),
        predicted(predictors.multi_mmc, "213213131", 3),
        predicted(predictors.lz78y, "2132131312132", 4),
    ]
    printed = [0.5363, 0.4483, 0.761, 0.273, 0.6146, 0.3908, 0.735, 0.0755, 0.0191]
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
        assert 0.4 * truth < sp800_90b.assess(bits, bits[:, None]).least <= truth
    looped = np.tile(rng.integers(0, 2, 1000), 20)
    assert sp800_90b.assess(looped, looped[:, None]).least * len(looped) < 1000


def test_the_collision_estimate_is_the_standards_on_fair_coins_and_steadier():
    rng, trials = np.random.default_rng(0), 100
    strings = rng.random((trials, 2500)) < 0.5
    standard, ours = ([each(bits) for bits in strings] for each in (standard_collision, sp800_90b.collision))
    assert abs(np.mean(ours) - np.median(standard)) < 4 * np.std(standard) / math.sqrt(trials)
    assert np.std(ours) < 0.3 * np.std(standard)


@pytest.mark.parametrize("share", [0.55, 0.63, 0.8])
def test_the_collision_estimate_is_a_99_percent_bound(share):
    found = [sp800_90b.collision(bits) for bits in np.random.default_rng(0).random((300, 9000)) < share]
    assert np.mean(np.greater(found, -math.log2(share))) < 0.02 and np.mean(found) > -0.75 * math.log2(share)


def test_one_bad_stretch_costs_only_itself():
    bits = np.random.default_rng(0).integers(0, 2, 41_234)
    sound = sp800_90b.assess(bits, bits[:, None]).least
    bits[9000:9120] = 1
    assert 0.9 * sound < sp800_90b.assess(bits, bits[:, None]).least < sound

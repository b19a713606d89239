import math
import re

import numpy as np
import pytest

import jacd
from jacd.keys.protocol.generate import run_exchange
from jacd.text.key_tables import BUDGET
from support import fading


@pytest.mark.parametrize(
    ("oversampling", "rho", "least"), [(20, 0.95, 1.6), (200, 0.95, 1.5), (20, 0.84, 0.6), (200, 0.99, 2.8)]
)
@pytest.mark.slow
def test_secret_rate_lies_between_the_target_and_the_bound(oversampling, rho, least):
    periods = 10_000
    alice, bob = jacd.generate_key(*fading(periods * oversampling, oversampling, rho))
    assert alice.key == bob.key
    assert least <= alice.secret_bits / periods <= -2 * math.log2(1 - rho)
    budget = alice.report["budget"]
    assert budget["raw_bits"] - sum(budget[name] for name in BUDGET) == alice.secret_bits
    assert alice.report["leaked_bits"] == budget["reconciliation"] + budget["confirmation"]


@pytest.mark.slow
def test_channels_that_hold_no_secret():
    alice, bob = fading(60_000)
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 120_000)).view(complex)
    cases = [
        ((alice, fading(60_000, seed=2)[0]), {}, "no reciprocity"),
        ((np.ones(9999), np.ones(9999)), {}, "static"),
        ((np.zeros(9999), np.full(9999, np.nan)), {}, "too short: none of Alice's"),
        (1 + noise, {}, "static"),
        ((alice, 3 * alice), {}, "same recording"),
        (([], []), {}, "too short"),
        ((alice[:300], bob[:300]), {}, "too short"),
        ((alice, bob), {"eve": [alice]}, "nothing left"),
        ((alice, bob), {"eve": [bob * 0 + 1, np.roll(alice, 333)]}, "nothing left"),
    ]
    for ends, options, reason in cases:
        for result in jacd.generate_key(*ends, **options):
            assert result.key == b"" and result.reason.startswith(reason)


@pytest.mark.parametrize(("period", "passes"), [(101, 600), (2003, 30), (30_001, 2), (40_001, 1.3)])
def test_a_loop_gives_no_key_even_with_fresh_noise(period, passes):
    looped = np.tile(fading(period), math.ceil(passes))[:, : int(period * passes)]
    noise = np.random.default_rng(0).normal(0, 0.05, (2, 2 * looped.shape[1])).view(complex)
    assert jacd.generate_key(*(looped + noise))[0].reason.startswith("replay")


@pytest.mark.slow
def test_a_closer_eve_leaves_fewer_bits():
    lengths = []
    for eve_rho in (0, 0.3, 0.6):
        alice, bob, eve = fading(40_000, eve_rho=eve_rho)
        lengths.append(jacd.generate_key(alice, bob, eve=[eve])[0].secret_bits)
    assert lengths[0] > lengths[1] > lengths[2]


@pytest.mark.slow
def test_the_key_hardly_depends_on_the_first_row(traces):
    ends = jacd.open_pair(traces / "skyglow/outdoor-static/data_static_1.mat").envelopes()
    bits = [jacd.generate_key(*(end[start:] for end in ends))[0].secret_bits for start in (0, 100, 300, 900)]
    assert min(bits) >= max(2000, 0.75 * max(bits))


@pytest.mark.slow
def test_a_still_spell_costs_only_its_own_samples():
    moving = np.abs(fading(30_000))
    still = 1 + np.random.default_rng(0).normal(0, 0.02, (2, 30_000))
    mixed = np.hstack([moving[:, :15_000], still, moving[:, 15_000:]])
    for scheme, share in (("auto", 0.8), ("jacd", 0.3)):  # a named scheme's search varies by half
        alone, among = (jacd.generate_key(*ends, scheme=scheme)[0] for ends in (moving, mixed))
        assert among.secret_bits > share * alone.secret_bits > 0
        assert among.report["active_samples"] == pytest.approx(30_000, abs=300)


def test_the_advice_on_more_samples_is_about_right():
    ends = fading(30_000)
    reason = jacd.generate_key(*ends[:, :3000])[0].reason
    more = int(re.search(r"about ([\d,]+) more samples", reason)[1].replace(",", ""))
    third, double = (jacd.generate_key(*ends[:, : 3000 + count])[0] for count in (more // 3, 2 * more))
    assert third.secret_bits < 128 < double.secret_bits


def test_lost_probes_are_skipped():
    ends = np.abs(fading(8000, 4, 0.99))
    ends[np.random.default_rng(0).random(ends.shape) < 0.02] = np.nan
    ends[0, :50] = 0
    alice, bob = jacd.generate_key(*ends)
    assert alice.key == bob.key and alice.secret_bits > 2000


def test_a_study_sees_the_raw_bits():
    *ends, eve = fading(4000, 4, 0.99, eve_rho=0.9)
    alice, bob = (party._progress for party in run_exchange(*ends, eve=[eve]))
    assert np.mean(alice.raw_bits != bob.raw_bits) == alice.report["bit_error_rate"] > 0
    guess = alice.guess_of_eve()
    assert 0 < np.mean((guess != alice.raw_bits)[guess >= 0]) < 0.4

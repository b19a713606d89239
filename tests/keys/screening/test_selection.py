"""Sound channels pass, and a blemish costs only itself. benchmarks/blemishes.py runs many more."""

import numpy as np
import pytest

import jacd
from jacd.keys.protocol.generate import run_exchange
from support import blemishes, fading
from support.secrecy_cases import received
from support.sound_channels import field, screening_of, sound

ENDS = np.abs(fading(21_013, 9.3, 1, 25))


@pytest.fixture(scope="module")
def plain():
    return jacd.generate_key(*ENDS)[0].secret_bits


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.slow)])
def test_sound_channels_are_not_refused(count):
    found = [screening_of(*sound(seed, 50_000)[0]) for seed in range(count)]
    assert not {"few paths", "replay"} & set(found) and found.count("passed") > 0.9 * count


@pytest.mark.parametrize(("share", "kept"), [(0.01, 0.85), (0.05, 0.85), (0.2, 0.5)])
def test_lost_probes_cost_little_and_add_nothing(plain, share, kept):
    ends = blemishes.lost(np.random.default_rng(1), ENDS, share)
    alice, bob = jacd.generate_key(*ends)
    assert alice.key == bob.key and kept * plain < alice.secret_bits < 1.1 * plain
    assert alice.report["lost_samples"] == np.isnan(ends).any(axis=0).sum()


@pytest.mark.parametrize("scheme", ["auto", jacd.Design([0, 0.83, np.inf])])
def test_a_filled_sample_makes_no_label(scheme):
    ends = np.abs(fading(4000, 2, 0.999))
    ends[1, np.arange(4000) % 4 > 0] = np.nan
    alice = run_exchange(*ends, scheme=scheme, levels=2)[0]
    assert 200 < len(alice._progress.raw_bits) <= 1000


@pytest.mark.slow
@pytest.mark.parametrize("how", blemishes.DAMAGE)
def test_a_damaged_twentieth_is_left_out_and_named(plain, how):
    ends, (start, stop) = blemishes.damaged(np.random.default_rng(len(how)), ENDS, how)
    result = jacd.generate_key(*ends)[0]
    assert 0.75 * plain < result.secret_bits < 1.05 * plain
    found = max(result.report["left_out"], key=lambda each: each["stop"] - each["start"])
    assert abs(found["start"] - start) < 250 and abs(found["stop"] - stop) < 100  # a loop's first pass is new
    assert found["why"] == ("stuck" if "stuck" in how else "periodic" if " a " in f" {how}" else "repeated")
    assert f"{found['start']} to {found['stop'] - 1}" in " ".join(repr(result).split())


def test_blocks_that_were_logged_twice_are_left_out(plain):
    result = jacd.generate_key(*blemishes.logged_twice(np.random.default_rng(0), ENDS, 5, 211))[0]
    assert result.report["left_out_samples"] == pytest.approx(5 * 211, abs=20)
    assert 0.9 * plain < result.secret_bits < 1.1 * plain


def test_many_short_repeats_under_fresh_noise_are_found():
    rng, gain = np.random.default_rng(0), fading(12_000, 6, 1)[0]
    again = np.concatenate(
        [gain[start : start + 400] for start in rng.permutation(np.arange(0, 12_000, 400))[:15]]
    )
    report = jacd.generate_key(*np.abs(received(rng, np.append(gain, again))))[0].report
    assert 0.9 * len(again) < report["left_out_samples"] < 1.05 * len(again)


def test_stops_cost_only_themselves():
    rng = np.random.default_rng(2)
    moves = np.repeat(rng.permutation(np.arange(24) % 2), 731) > 0
    ends = np.abs(received(rng, field(rng, np.cumsum(moves) / 14)[:, 0]))
    with_stops, without = (jacd.generate_key(*each)[0].secret_bits for each in (ends, ends[:, moves]))
    assert 0.8 * without < with_stops < 1.15 * without

"""Keys beside public side information. benchmarks/secrecy.py runs more of these cases."""

from functools import partial

import numpy as np
import pytest

import jacd
from jacd.keys.screening.public import levelled
from support import fading
from support import public_cases as cases


def outcome(case, **options):
    alice, bob = jacd.generate_key(case.alice, case.bob, **{**case.options, **options})
    assert alice.key == bob.key
    return alice


@pytest.mark.parametrize(
    "make",
    [
        partial(cases.still_hopping, count=4001),
        partial(cases.still_hopping, count=4001, frequencies=11, kind="dwelling"),
        partial(cases.power_steps, count=3000),
        partial(cases.still_switching, count=6000),
        partial(cases.retraced, count=9000),
    ],
)
def test_what_is_public_makes_no_key(make):
    case = make(1)
    assert outcome(case).secret_bits <= case.ceiling


def test_a_hop_pattern_that_is_not_declared_is_warned_of():
    result = outcome(case := cases.still_hopping(1, count=3000), public=[])
    assert result.secret_bits > case.ceiling and "unrelated probes" in repr(result)
    assert jacd.generate_key(*fading(9000, rho=0.99))[0].report["doubts"] == []


@pytest.mark.parametrize("kind", ["random", "cyclic"])
def test_a_moving_link_keeps_its_key_under_power_steps(kind):
    case = cases.power_steps(1, 9000, 11.3, kind)
    result = outcome(case)
    assert 0.7 / 1.5 * case.ceiling < result.secret_bits <= case.ceiling and result.report["series_by"] == []


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"taps": 1}, {"spread": 0.05}, {"taps": 2, "oversampling": 55}])
def test_a_moving_link_that_hops_makes_a_key_and_no_more_than_all_frequencies_would(options):
    case = cases.moving_hopping(2, **options)
    assert 0 < outcome(case).secret_bits <= 1.1 * case.ceiling  # one tap's two keys differ by chance alone


def test_a_power_that_follows_the_fading_gives_it_away():
    rng, (alice, bob) = np.random.default_rng(0), np.abs(fading(9000, 10, 0.99))
    told = np.roll(20 * np.log10(alice), 9) + rng.normal(0, 0.3, 9000)
    assert jacd.generate_key(alice, bob, public=[told])[0].secret_bits == 0
    assert jacd.generate_key(alice, bob, public=[rng.permutation(told)])[0].secret_bits > 1000


def test_levels_come_off_to_well_within_a_probes_step():
    rng, amplitude = np.random.default_rng(0), np.abs(fading(8000, 100)[0])[:, None]
    power = rng.integers(0, 5, (8000, 1)) * 3.0
    error = 20 * np.log10(levelled(amplitude * 10 ** (power / 20), power) / amplitude)
    assert np.std(error) < 0.1 * np.std(np.diff(20 * np.log10(amplitude), axis=0))


def test_either_end_may_declare_and_a_column_may_be_text():
    case = cases.still_hopping(1, 8, count=2000)
    names = {"channel": [f"{each / 1e6:g} MHz" for each in case.options["public"][0]]}
    alice, bob = (
        jacd.Party("alice", case.alice, bytes(16)),
        jacd.Party("bob", case.bob, bytes(16), public=names),
    )
    frame, turn = alice.start(), 1
    while frame:
        frame, turn = (alice, bob)[turn].receive(frame), 1 - turn
    assert alice.result.key == b"" and alice.result.report["public"] == ["Bob's channel"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"public": np.arange(500)}, r"public=\[column\]"),
        ({"public": [np.arange(499)]}, "each of 500 probes"),
        ({"paths": 0}, "paths must be at least 1"),
    ],
)
def test_bad_statements_are_refused(options, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        jacd.generate_key(*fading(500), **options)

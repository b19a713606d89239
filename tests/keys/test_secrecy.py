"""No key is longer than its channel allows. benchmarks/secrecy.py runs many more of these cases."""

import numpy as np
import pytest

import jacd
from support import fading, public_cases, write_pair
from support import secrecy_cases as cases


def outcome(case):
    return jacd.generate_key(case.alice, case.bob, **case.options)[0]


@pytest.mark.parametrize(
    ("paths", "samples", "options"),
    [
        (2, 20_000, {}),
        (7, 9000, {}),
        (32, 8000, {}),
        (128, 50_000, {}),
        (600, 20_000, {"iq": True}),
        (40, 8000, {"subcarriers": 8}),
    ],
)
def test_few_paths_get_no_key(paths, samples, options):
    assert outcome(cases.few_paths(1, paths, samples, **options)).reason.startswith("few paths")


@pytest.mark.gnuradio
def test_gnu_radios_fading_model_gets_no_key():
    assert outcome(cases.stock_fader(1, 100_000)).reason.startswith("few paths")


def test_a_recording_played_back_and_forth_gets_no_key():
    assert outcome(cases.loop(1, 10_000, 2, mirrored=True)).reason.startswith("replay")


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "one sample"},
        {"shape": "flat pulse of 9"},
        {"shape": "noise burst of 32"},
        {"shape": "ringing of 24", "irregular": True},
        {"shape": "flat pulse of 9", "subcarriers": 8},
        {"shape": "one sample", "irregular": True, "scheme": cases.dct_signs},
    ],
)
@pytest.mark.slow
def test_an_event_is_paid_for_once(options):
    result = outcome(case := cases.events(1, samples=40_000, **options))
    assert result.secret_bits <= case.ceiling
    assert "budget" in result.report, result.reason  # priced, and not refused as a replay


@pytest.mark.parametrize(
    "trace",
    [
        "clock 5% fast",
        "one row in 50 lost",
        "inverted, and 40 samples late",
        "late by 0.3 of the recording",
        "IQ with a DC and a carrier offset",
        "Alice's IQ with noise at 0 dB",
        "her own shadowing of 8 dB",
    ],
)
@pytest.mark.slow
def test_an_eve_who_hears_everything_leaves_nothing(trace):
    result = outcome(cases.overheard(1, trace, samples=24_000))
    assert (result.secret_bits, result.report["eve_alignment"]) == (0, ["placed"])
    assert result.report["budget"]["known_to_eve"] > result.report["budget"]["shortfall"]


@pytest.mark.slow
def test_an_unrelated_eve_costs_little_and_is_said_not_to_be_placed(cli, tmp_path):
    alice, bob, eve = write_pair(tmp_path, fading(30_000, eve_rho=0.0))
    alone, beside = cli("keygen", alice, bob), cli("keygen", alice, bob, "--eve", eve)
    assert beside["secret_bits"] > 0.8 * alone["secret_bits"] > 0
    assert beside["eve_alignment"] == ["not placed"]
    assert any("could not be placed" in warning for warning in beside["warnings"])


@pytest.mark.parametrize("added", [False, True])
@pytest.mark.slow
def test_a_ripple_does_not_cost_the_key(added):
    ends, wave = np.abs(fading(30_000)), 0.1 * np.sin(2 * np.pi * 0.23 * np.arange(30_000))
    rippled = np.abs(ends + wave) if added else ends * (1 + wave)
    plain, with_ripple = (jacd.generate_key(*each)[0].secret_bits for each in (ends, rippled))
    assert 0.7 * plain < with_ripple < 1.3 * plain


@pytest.mark.parametrize(
    "how",
    [
        pytest.param(how, marks=[] if "half the" in how else pytest.mark.slow)
        for how in public_cases.LISTENERS
    ],
)
def test_an_eve_is_charged_for_all_that_she_has(how):
    case = public_cases.listener(1, how, 6000)
    result = outcome(case)
    assert result.secret_bits == 0 < jacd.generate_key(case.alice, case.bob)[0].secret_bits
    assert result.report["eve_coverage"] == pytest.approx(0.8 if "third" in how else 1, abs=0.03)


@pytest.mark.parametrize(
    "options",
    [{"paths": 311, "count": 5003, "oversampling": 2}, {"paths": 20, "count": 9000, "unsteady": 0.2}],
)
def test_stated_paths_hold_a_key_to_their_bound(options):
    case = public_cases.fixed_paths(1, **options)
    free, held = jacd.generate_key(case.alice, case.bob)[0], outcome(case)
    assert 0.7 * case.ceiling < held.secret_bits <= case.ceiling < free.secret_bits
    assert held.report["least_paths"] <= options["paths"] < free.report["least_paths"]


def test_the_least_paths_are_the_fewest_that_leave_the_key_whole():
    ends = fading(3000, 4, 0.99)
    free = jacd.generate_key(*ends)[0]
    least = free.report["least_paths"]
    enough, too_few = (jacd.generate_key(*ends, paths=paths)[0].secret_bits for paths in (least, least - 1))
    assert enough == free.secret_bits > too_few and f"at least {least}" in " ".join(repr(free).split())


@pytest.mark.parametrize("delay", [1, 23, 290])
def test_delayed_copies_count_once(delay):
    case = public_cases.delayed_signs(1, delay, 7, 3001)
    result = outcome(case)
    assert 0.3 * case.ceiling < result.secret_bits <= case.ceiling and result.report["copied_columns"] == 7


def test_a_trace_many_times_as_long_is_tried_at_its_own_rate():
    alice, bob, eve = fading(12_000, 30, 0.99, eve_rho=0.99)
    result = jacd.generate_key(alice[::5], bob[::5], eve=[eve])[0]
    assert result.secret_bits == 0 < jacd.generate_key(alice[::5], bob[::5])[0].secret_bits

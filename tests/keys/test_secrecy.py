"""No key is longer than its channel allows. benchmarks/secrecy.py runs many more of these cases."""

import numpy as np
import pytest

import jacd
from support import fading, write_pair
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

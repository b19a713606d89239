from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import jacd
from jacd.recordings.trace import Trace
from jacd.text.results import describe_information, describe_key_length
from support import fading


def independent(rng, count, rho):
    alice, own = rng.normal(size=(2, count)) + 1j * rng.normal(size=(2, count))
    return alice, np.sqrt(rho) * alice + np.sqrt(1 - rho) * own


def from_db(*levels):
    return [10 ** (level / 20) for level in levels]


@pytest.mark.parametrize(("rho", "truth"), [(0.84, 0.775), (0.95, 1.526), (0.99, 2.647)])
def test_independent_rayleigh_samples(rho, truth):
    """The truths are integrals of the joint density, as in benchmarks/information.py."""
    rng = np.random.default_rng(1)
    found = jacd.shared_information(*independent(rng, rng.integers(5000, 20_000), rho))
    assert found["bits_per_probe"] == pytest.approx(truth, rel=0.15)
    assert found["interval"][0] < truth < found["interval"][1] < 1.3 * truth
    assert found["given_eve"] is None and found["given_eve_interval"] is None


def test_a_gaussian_series_with_memory_and_its_share_given_eve():
    rng = np.random.default_rng(2)
    level = signal.lfilter([0.6], [1, -0.8], rng.normal(size=20_011))
    noise = np.array([0.2, 0.2, 0.5])
    alice, bob, eve = from_db(*(level + noise[:, None] * rng.normal(size=(3, len(level)))))
    spectrum = 0.36 / np.abs(1 - 0.8 * np.exp(1j * np.linspace(0, np.pi, 1001))) ** 2
    truths = [
        -np.mean(np.log2(1 - (each / (each + 0.04)) ** 2)) / 2 for each in (spectrum, 1 / (1 / spectrum + 4))
    ]
    found = jacd.shared_information(alice, bob, eve=[eve])
    assert [found["bits_per_probe"], found["given_eve"]] == pytest.approx(truths, rel=0.15)


@pytest.mark.parametrize("oversampling", [4, 5.3, 20, 100, 3000])
def test_oversampling_adds_nothing(oversampling):
    count = int(min(1500 * oversampling, 1.1e6))
    assert 4.5 < oversampling * jacd.shared_information(*fading(count, oversampling))["bits_per_probe"] < 7
    unrelated = jacd.shared_information(*fading(count, oversampling, rho=0))
    assert oversampling * unrelated["bits_per_probe"] < 0.1 and unrelated["probes_for_key"] is None


def test_the_interval_covers_on_short_recordings():
    rng = np.random.default_rng(3)
    found = [jacd.shared_information(*independent(rng, rng.integers(200, 900), 0.84)) for _ in range(100)]
    assert sum(each["interval"][0] < 0.775 < each["interval"][1] for each in found) >= 88  # three errors


def test_logs_as_they_come():
    ends, rng = np.abs(fading(40_000)), np.random.default_rng(4)
    clean = jacd.shared_information(*ends)["bits_per_probe"]
    shadow = 10 ** (0.4 * np.interp(np.arange(40_000) / 600, np.arange(70), rng.normal(size=70)))
    lost = np.where(rng.random(ends.shape) < 0.05, np.nan, ends)
    for changed in (np.round(20 * np.log10(ends)) - 60, ends * shadow, lost, ends * 1e-9):
        assert jacd.shared_information(*changed)["bits_per_probe"] == pytest.approx(clean, rel=0.08)
    trend_only = np.abs(fading(40_000, rho=0)) * shadow
    assert jacd.shared_information(*trend_only)["bits_per_probe"] < 0.1 * clean
    assert jacd.shared_information(*np.ones((2, 1000)))["bits_per_probe"] < 0.03


def test_eve_takes_away_what_she_hears():
    alice, bob, other = fading(40_000, eve_rho=0)
    alone = jacd.shared_information(alice, bob)["bits_per_probe"]
    assert jacd.shared_information(alice, bob, [other])["given_eve"] == pytest.approx(alone, rel=0.03)
    many = np.column_stack([bob, *(np.roll(other, 1000 * shift) for shift in range(5))])
    for eve in ([alice], [other, bob], [many]):
        found = jacd.shared_information(alice, bob, eve)
        assert found["bits_per_probe"] == alone and found["given_eve"] < 0.05 * alone


@pytest.mark.parametrize("oversampling", [4, 20])
def test_subcarriers_stay_under_what_their_taps_hold(oversampling):
    taps = [(index * 2e-7, 0) for index in range(4)]
    ends = fading(500 * oversampling, oversampling, subcarriers=32, taps=taps)
    assert 4 * 4.5 < oversampling * jacd.shared_information(*ends)["bits_per_probe"] < 4 * 8.64


@pytest.mark.slow
def test_a_key_comes_at_about_the_length_that_is_foretold():
    ends = fading(6000, 2)
    shortest, longest = jacd.shared_information(*ends[:, :500])["probes_for_key"]
    bits = [jacd.generate_key(*ends[:, :count])[0].secret_bits for count in (shortest // 2, longest)]
    assert bits[0] < 128 <= bits[1]


def test_in_words():
    shared = {
        "bits_per_probe": 0.1534,
        "interval": [0.11, 0.2],
        "given_eve": None,
        "given_eve_interval": None,
    }
    assert "0.15 bits a probe (95%: 0.11 to 0.20), or 0.31 bit/s" in describe_information(shared, 2)
    assert "12000 to 36000 probes (1.7 to 5.0 hours)" in describe_key_length(
        {"probes_for_key": [12_000, 36_000]}, 2
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(100), np.ones(100)), "at least 128"),
        ((np.ones(500), np.full(500, np.nan)), "both ends received"),
        ((np.ones(500), np.ones(400)), "one length"),
        ((np.ones(500), np.ones(500), [np.ones(400)]), "a row for each"),
        ((np.ones(500), np.ones(500), np.ones(500)), r"eve=\[trace\]"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        jacd.shared_information(*arguments)


def test_measure_shows_it_and_promises_no_key_from_a_trend():
    ends = fading(6000)
    result = jacd.measure(tuple(ends), sample_rate=20)
    assert result["shared_information"] == jacd.shared_information(*ends)
    assert "shared by the ends" in str(result) and "128-bit key would take" in str(result)
    rng = np.random.default_rng(1)
    drifting = jacd.measure(from_db(*(np.linspace(0, 30, 4000) + rng.normal(size=(2, 4000)))))
    assert "would take" not in str(drifting)
    unpaired = replace(jacd.RecordedPair.from_arrays(*ends), eve=[Trace.of("Eve", ends[0, ::2])])
    assert jacd.measure(unpaired)["shared_information"] == result["shared_information"]
    assert jacd.measure(tuple(ends[:, :100]))["shared_information"] is None


def test_a_counter_shows_where_probes_were_lost(tmp_path):
    ends, kept = np.abs(fading(20_000)), np.flatnonzero(np.random.default_rng(1).random(20_000) > 0.3)
    paths = [tmp_path / f"{name}.csv" for name in ("alice", "bob")]
    for path, end in zip(paths, ends):
        np.savetxt(path, np.c_[kept, end[kept]], ["%d", "%f"], ",", header="seq,amplitude", comments="")
    bits = jacd.measure(jacd.open_pair(*paths))["shared_information"]["bits_per_probe"] * len(kept)
    assert 4.5 < bits / 1000 < 7

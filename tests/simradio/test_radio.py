"""The simulated radio. Its time waits for the hosts, so load changes nothing."""

import time

import numpy as np
import pytest
from scipy.special import j0

import jacd
from jacd.simradio.air import RADIOS, Medium
from jacd.simradio.multipath import EveMultipath, Multipath, tap_powers
from jacd.simradio.radio import Impairments, Radio
from support.simulated_radios import listen, radios, send
from support.waiting import until


def test_the_channel_has_the_profile_and_the_doppler_asked_for():
    powers = tap_powers(2)
    delays = np.arange(len(powers))
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(2, rel=0.01)
    channel = Multipath(10, 0.5, 1)
    taps = np.array([channel.taps(time) for time in np.arange(20_000) * 0.01])  # 2,000 Doppler periods
    np.testing.assert_allclose(np.mean(np.abs(taps) ** 2, axis=0), tap_powers(0.5), rtol=0.15)
    for lag in (1, 3, 6):
        correlation = np.vdot(taps[:-lag], taps[lag:]).real / np.vdot(taps, taps).real
        assert correlation == pytest.approx(j0(2 * np.pi * 0.1 * lag), abs=0.06)
    np.testing.assert_array_equal(Multipath(10, 0.5, 1).taps(199.99), channel.taps(199.99))


def test_clocks_carrier_dc_noise_and_reciprocity(tmp_path):
    bob = {"clock_ppm": 40, "dc_offset": 0.01j, "snr_db": 30, "gain_db": -20}
    pair = radios(tmp_path, alice={"gain_db": -20}, bob=bob, delay_spread=1)
    for number, seconds in enumerate((0.1, 0.6)):
        assert send(pair[0], seconds, 0.5 * jacd.probe_burst(number)) is None
    send(pair[1], 0.2, 0.5 * jacd.probe_burst(0, "bob"))
    at_alice, at_bob = listen(pair, 0.7)
    first, second = jacd.ProbeEstimator("alice", 4).push(at_bob)
    (reply,) = jacd.ProbeEstimator("bob", 4).push(at_alice)
    assert second.sample - first.sample == pytest.approx(500_020, abs=1)
    assert (first.offset, reply.offset) == pytest.approx((-0.04, 0.04), abs=2e-4)
    np.testing.assert_allclose(np.abs(first.subbands), np.abs(reply.subbands), atol=0.001)
    assert at_bob[:90_000].mean() == pytest.approx(0.01j, abs=3e-5)
    assert at_bob[:90_000].var() == pytest.approx(0.05**2 / 1000, rel=0.02)


def test_a_radio_hears_nothing_of_the_other_while_it_sends(tmp_path):
    pair = radios(tmp_path, alice={"gain_db": -20}, bob={"gain_db": -20})
    send(pair[0], 0.1, np.ones(4000))
    send(pair[1], 0.101, np.zeros(1000))
    heard = np.abs(listen(pair, 0.11)[1])
    assert (
        heard[101_000:102_000].max()
        < 1e-4
        < 0.005
        < min(heard[100_100:101_000].min(), heard[102_000:104_000].min())
    )


def test_late_bursts_are_dropped_and_untimed_ones_wait_for_the_host(tmp_path):
    pair = radios(tmp_path)
    assert send(pair[0], 0.01, np.ones(100)) == "time_error"
    assert pair[0].send(np.ones(100, np.complex64)) == (100, None)  # the rest of it goes too
    assert send(pair[0], None, np.full(100, 0.1)) is None
    assert send(pair[0], 0.2, np.zeros(100)) is None
    assert send(pair[0], 0.1, np.ones(100)) == "time_error"  # bursts leave in order
    heard = np.abs(listen(pair, 0.21)[1])
    loud = np.flatnonzero(heard > heard.max() / 2)
    assert len(loud) == 100 and 15_000 <= loud[0] <= 25_010


def test_a_slow_host_overflows(tmp_path, monkeypatch):
    pair = radios(tmp_path, realtime=True)
    until(lambda: pair[0].receive(100))
    monotonic = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 0.35)
    reception = until(lambda: pair[0].receive(100))
    assert reception.follows_gap and reception.tick > 300_000 and pair[0].events["overflow"]
    for radio in pair:
        radio.switch_off()
    assert (tmp_path / "state").stat().st_size == 0


@pytest.mark.parametrize("rho", [0, 0.5, 0.99])
def test_eves_power_has_the_stated_correlation(rho):
    channels = [Multipath(10, 0, 1), *(EveMultipath(10, 0, 1, sender, rho) for sender in (0, 1))]
    powers = (
        np.abs([[channel.taps(time)[0] for time in np.arange(10_000) * 0.04] for channel in channels]) ** 2
    )
    tolerance = 5 / np.sqrt(5000) * (1 - rho) + 0.002  # about half the samples are independent
    np.testing.assert_allclose(
        np.corrcoef(powers)[[0, 0, 1], [1, 2, 2]], [rho, rho, rho**2], atol=2 * tolerance
    )
    np.testing.assert_allclose(powers.mean(axis=1), 1, atol=0.07)


def test_an_amplifier_ramps_up_in_each_burst(tmp_path):
    pair = radios(tmp_path, alice={"amplifier_ramp": 200})
    for seconds in (0.05, 0.06):
        send(pair[0], seconds, np.full(300, 0.1))
        pair[0].send(np.full(2000, 0.1, np.complex64))
    heard = np.abs(listen(pair, 0.07)[1])
    for burst in (heard[50_008:52_200], heard[60_008:62_200]):
        np.testing.assert_allclose(burst / burst[-1], 1 - np.exp(-np.arange(1, 2193) / 200), atol=0.003)


def test_noise_is_white_and_never_comes_again(tmp_path):
    noise = listen(radios(tmp_path, alice={"snr_db": 30}), 2)[0][: 1 << 21]
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(noise)) ** 2))
    assert correlation[1:].max() < 0.02 * correlation[0]


def test_an_air_that_a_killed_radio_of_another_version_left_is_used_again(tmp_path):
    (tmp_path / "state").write_bytes(b"gr-jacd air, version 1" + bytes(5000))
    assert len(listen(radios(tmp_path), 0.01)[0])


def test_three_radios_never_all_wait_for_each_other(tmp_path):
    """Overflows move a radio's time on between two of its turns, as joining does."""
    medium, rng = Medium(1e4, 1e9, 0, 0, False), np.random.default_rng(1)
    three = [Radio(tmp_path, role, medium, Impairments(30, 0, 0, 0, 0, 0, 20), 1) for role in RADIOS]
    for radio in three:
        radio.switch_on()
    for _ in range(1000):
        assert any(radio.receive(rng.integers(1, 600)) for radio in [*rng.permutation(three), *three])
    for radio in three:
        radio.switch_off()

"""The estimator through multipath and DC, and across restarts."""

import numpy as np
import pytest

import jacd
from jacd.probing import decode
from jacd.probing.sharing import SharedSearch
from support.bursts import BURST, PERIOD, bursts

FREQUENCY = np.fft.fftfreq(PERIOD)


def responses(count, spread, seed=0):
    """Rayleigh taps under an exponential profile, on a grid of quarter samples, and each at a new delay."""
    rng, delays = np.random.default_rng(seed), np.arange(0, 8 * spread + 0.1, 0.25)
    powers = np.exp(-delays / (spread or 1))
    taps = rng.normal(size=(count, 2 * len(delays))).view(complex) * np.sqrt(powers / powers.sum() / 2)
    return taps, delays


def received(taps, delays, role, snr_db, carrier=0.0, offset=0.0, dc=0.0, ramp=1e-9):
    """`carrier` is the sender's error, `offset` that less the receiver's, and `ramp` a time constant."""
    rng, count = np.random.default_rng(1), len(taps)
    gains = taps @ np.exp(-2j * np.pi * np.outer(delays, FREQUENCY + carrier))
    gains *= np.exp(-2j * np.pi * FREQUENCY * rng.uniform(200, 300, (count, 1)))
    amplifier = 1 - np.exp(-np.arange(1, BURST + 1) / ramp)
    sent = np.fft.fft([amplifier * jacd.probe_burst(257 * row, role) for row in range(count)], PERIOD)
    samples = np.fft.ifft(sent * gains).ravel() * np.exp(2j * np.pi * offset * np.arange(count * PERIOD))
    return samples + dc + rng.normal(0, (10 ** (-snr_db / 10) / 2) ** 0.5, 2 * len(samples)).view(complex)


@pytest.mark.parametrize(
    ("spread", "snr_db", "offset", "dc", "least"),
    [(2, 30, 0.01, 0, 0.99), (2, 25, -0.059, 30, 0.99), (0, 55, 0.02, 3.2j, 1), (5, 25, 0, 0, 0.95)],
)
def test_numbers_and_true_snr(spread, snr_db, offset, dc, least):
    taps, delays = responses(200, spread)
    probes = jacd.ProbeEstimator().push(received(taps, delays, "alice", snr_db, 0, offset, dc))
    rows = [probe.sample // PERIOD for probe in probes]
    assert len(rows) >= least * 200 and [probe.sequence for probe in probes] == [257 * row for row in rows]
    band = np.linspace(-0.25 + max(-offset, 0), 0.25 - max(offset, 0), 200)
    power = np.mean(np.abs(taps @ np.exp(-2j * np.pi * np.outer(delays, band))) ** 2, axis=1)[rows]
    # The noise is measured in some 230 independent bins, so to 0.3 dB; this is five times that.
    np.testing.assert_allclose([probe.snr_db for probe in probes], snr_db + 10 * np.log10(power), atol=1.5)
    np.testing.assert_allclose(np.abs([probe.gain for probe in probes]), np.sqrt(power), rtol=0.05)


@pytest.mark.parametrize("offset", [0, 0.049])
def test_both_ends_see_the_same_subbands(offset):
    (taps, delays), count = responses(100, 2), 8
    middles = (0.5 - offset) * ((np.arange(count) + 0.5) / count - 0.5)
    truth = np.abs(taps @ np.exp(-2j * np.pi * np.outer(delays, middles)))
    ends = []
    for role, sign in (("alice", 1), ("bob", -1)):
        samples = received(taps, delays, role, 40, sign * offset / 2, sign * offset)
        ends.append(np.abs([probe.subbands for probe in jacd.ProbeEstimator(role, count).push(samples)]))
        assert np.sqrt(np.mean((ends[-1] - truth) ** 2)) < 0.05  # a band's mean is not quite its middle
    assert np.sqrt(np.mean((ends[0] - ends[1]) ** 2)) < 0.02


@pytest.mark.parametrize("ramp", [1e-9, 50, 200])
def test_an_amplifier_that_ramps_up_leaves_the_ends_alike(ramp):
    """The ends sweep opposite ways, so a ramp weakens opposite edges of the band."""
    channel, ends = responses(200, 2), []
    for role in ("alice", "bob"):
        probes = jacd.ProbeEstimator(role, 8).push(received(*channel, role, 30, ramp=ramp))
        ends.append({probe.sequence: np.abs([probe.gain, *probe.subbands]) ** 2 for probe in probes})
    both = ends[0].keys() & ends[1].keys()
    alice, bob = (np.array([end[number] for number in both]).T for end in ends)
    assert len(both) >= 196 and min(np.corrcoef(*column)[0, 1] for column in zip(alice, bob)) > 0.99


def stream(numbers, role="alice"):
    """A probe in each slot but those with None."""
    samples = np.zeros((len(numbers), PERIOD), np.complex64)
    for row, number in zip(samples, numbers):
        if number is not None:
            row[:3584] = (1 + number % 1000) / 1000 * jacd.probe_burst(number, role)
    return samples.ravel()


@pytest.mark.parametrize(
    ("numbers", "runs", "lost"),
    [
        ([500, 501, 503, 0, 1], [0, 0, 0, 1, 1], 1),
        ([60000, 60001, None, 2, 3], [0, 0, 1, 1], 0),
        ([65400, 65401, *[None] * 199, 65601], [0, 0, 0], 199),
        ([0, 1, 1, 2], [0, 0, 1, 1], 0),
    ],
)
def test_a_restart_is_no_wrap(numbers, runs, lost):
    estimator = jacd.ProbeEstimator()
    probes = estimator.push(stream(numbers))
    assert [probe.sequence for probe in probes] == [number for number in numbers if number is not None]
    assert ([probe.run for probe in probes], estimator.lost, estimator.restarts) == (runs, lost, runs[-1])


def test_nothing_that_begins_within_a_probe_is_one():
    samples = stream([99, 100, 101])
    samples[2500 : 2500 + 3584] += 0.05 * jacd.probe_burst(40_000)
    estimator = jacd.ProbeEstimator()
    assert [probe.sequence for probe in estimator.push(samples)] == [99, 100, 101] and not estimator.restarts


def test_pieces_of_other_bursts_never_get_as_far_as_the_crc(monkeypatch):
    """What fails the CRC is equalized, and a flat channel's own probes never need that."""
    doubtful, rng = [], np.random.default_rng(0)
    monkeypatch.setattr(decode, "_equalized", lambda symbols, *_: doubtful.append(len(symbols)) or symbols)
    numbers = np.sort(rng.choice(30_000, 300, replace=False)).tolist()
    samples = np.zeros((300, 10_000), complex)
    samples[:, :3584] = [0.15 * jacd.probe_burst(number) for number in numbers]
    samples[:, 4104:7688] = [0.05 * jacd.probe_burst(number, "bob") for number in numbers]
    probes = jacd.ProbeEstimator("bob").push(samples.ravel() + rng.normal(0, 0.002, 6_000_000).view(complex))
    assert [probe.sequence for probe in probes] == numbers and not doubtful


def test_chunking_changes_nothing_under_multipath():
    samples = received(*responses(12, 2), "alice", 15, 0, -0.055, 2)
    found = []
    for chunk in (61, len(samples)):
        estimator = jacd.ProbeEstimator()
        found.append(
            [p for at in range(0, len(samples), chunk) for p in estimator.push(samples[at : at + chunk])]
        )
    assert len(found[0]) == 12
    np.testing.assert_allclose(*found, rtol=1e-5)


def test_noise_silence_tones_and_nan_give_no_probes():
    estimator = jacd.ProbeEstimator()
    noise = np.random.default_rng(0).standard_normal(40_000_000, np.float32).view(np.complex64)
    for samples in (
        noise,
        np.zeros(50_000),
        np.ones(50_000),
        np.full(50_000, np.nan),
        bursts(range(50), [9] * 50, "bob"),
    ):
        assert estimator.push(samples) == []


@pytest.mark.parametrize("chunk", [97, 4096, 10**6])
def test_any_chunking_across_the_wrap(chunk):
    numbers, gains = range(65_530, 65_542), np.linspace(0.1, 2, 12) * np.exp(1j * np.arange(12))
    samples = bursts(numbers, gains)[: 11 * PERIOD + BURST]
    samples[5000] = np.nan
    estimator = jacd.ProbeEstimator()
    found = [
        probe for at in range(0, len(samples), chunk) for probe in estimator.push(samples[at : at + chunk])
    ]
    found += estimator.finish()
    assert [(probe.sequence, probe.sample) for probe in found] == [
        (n, at * PERIOD) for at, n in enumerate(numbers)
    ]
    np.testing.assert_allclose([probe.gain for probe in found], gains, rtol=1e-3)


def test_estimators_that_share_a_search_find_what_each_would_alone():
    samples, rng = bursts(range(12), np.linspace(0.1, 2, 12)), np.random.default_rng(1)
    widths, shared = (0, 4, 2), SharedSearch()  # of the last two, one must search alone
    together, alone = ([jacd.ProbeEstimator(subbands=width) for width in widths] for _ in range(2))
    positions, heard = [0, 0, 0], 0
    while min(positions) < len(samples):
        reader = rng.integers(3) if positions[0] > PERIOD else 0  # so the others join late
        together[reader]._share(shared)
        chunk = samples[positions[reader] :][: rng.choice([1, 64, 700, 20_000])]
        positions[reader] += len(chunk)
        for shared_probe, own_probe in zip(
            together[reader].push(chunk), alone[reader].push(chunk), strict=True
        ):
            np.testing.assert_allclose(
                [*shared_probe[:3], *shared_probe.subbands], [*own_probe[:3], *own_probe.subbands], rtol=1e-5
            )
            heard += 1
    assert heard == 36 and shared._found == []

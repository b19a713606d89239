"""`measure` on probes by subcarriers."""

import numpy as np
import pytest

import jacd
from support import PAPER_EDGES, fading, kinds, naive_label, naive_runs

PAPER = jacd.Design(PAPER_EDGES)
SPACING = 312.5e3
GRAVE = {"static channel", "no reciprocity", "trend only"}


def taps(count):
    return [(2e-7 * index, 0) for index in range(count)]


def test_counts_equal_a_naive_loop_on_each_subcarrier():
    amplitudes = np.abs(fading(2003, subcarriers=6, delay_spread=3e-7)) * [1, 0, 3, 0.5, 2, 1]
    amplitudes[0, 17, 2] = np.nan
    result = jacd.measure(amplitudes, PAPER, sample_rate=20)
    wideband, pooled = result["wideband"], []
    assert (wideband["subcarriers"], wideband["dropped"], wideband["packet_gain_removed"]) == (5, [1], False)
    for each in wideband["per_subcarrier"]:
        ends = amplitudes[:, :, each["column"]]
        labels = [[naive_label(x, PAPER_EDGES) for x in end / np.sqrt(np.nanmean(end**2))] for end in ends]
        runs = np.array(naive_runs(*labels))
        pooled.extend(runs)
        assert each["runs"] == np.bincount(runs[:, 2], minlength=4).tolist()
        assert each["p_same"] == runs[:, 1].sum() / 2003
        both = np.isfinite(ends).all(axis=0)
        assert each["observed_rho"] == pytest.approx(np.corrcoef(ends[:, both] ** 2)[0, 1])
    runs, measured = np.array(pooled), result["measured"]
    assert measured["samples"] == 2003 and measured["runs"] == np.bincount(runs[:, 2]).tolist()
    np.testing.assert_allclose(measured["jacd"], [runs[runs[:, 2] == at, 1].mean() / 20 for at in range(4)])
    assert measured["excursion_kgr"] == pytest.approx(2 * 20 * len(runs) / (5 * 2003))


def test_copies_of_a_subcarrier_measure_as_that_one():
    one = np.abs(fading(20_000, snr_db=25))
    single, copies = (jacd.measure(ends, PAPER) for ends in (one, np.repeat(one[..., None], 4, axis=2)))
    assert "wideband" not in single and jacd.measure(one[..., None], PAPER)["measured"] == single["measured"]
    for name in ("p_same", "mean_run", "bits_per_sample"):
        np.testing.assert_allclose(copies["measured"][name], single["measured"][name], rtol=1e-3)
        intervals = (each["measured"]["intervals"][name] for each in (copies, single))
        np.testing.assert_allclose(*intervals, rtol=1e-3)
    assert copies["link"]["rho"] == pytest.approx(single["link"]["rho"], abs=1e-3)
    assert (copies["wideband"]["shared_components"], copies["wideband"]["coherence_subcarriers"]) == (1, None)
    lone = jacd.measure(one[..., None] * [0, 1, 0], PAPER)
    assert lone["measured"]["runs"] == single["measured"]["runs"] and lone["wideband"]["dropped"] == [0, 2]


@pytest.mark.parametrize("k_factor", [0, 4])
def test_the_fit_and_the_coherence_bandwidth(k_factor):
    link = jacd.Link(0.9, 10, 200, 20, k_factor)
    gains = jacd.JakesChannel(link, 1, subcarriers=32, delay_spread=1e-7).generate(30_000)
    gains[..., [0, 16]] = 0
    result = jacd.measure(gains, sample_rate=200, spacing=SPACING)
    fitted = result["link"]
    assert result["model"]["name"] == ("rice" if k_factor else "rayleigh")
    assert fitted["k_factor"] == pytest.approx(k_factor, rel=0.15) and fitted["lag"] == 0
    assert fitted["rho"] == pytest.approx(0.9, abs=0.02) and fitted["snr_db"] == pytest.approx(20, abs=1)
    assert result["model"]["worst_factor"] < 1.15
    # Both |R|^2 and the real part of R are one half at 1 / (2 pi spread), whatever K weighs them by.
    assert result["wideband"]["coherence_bandwidth"] == pytest.approx(1 / (2 * np.pi * 1e-7), rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_evenly_spaced_taps_give_twice_as_many_components_less_one(count):
    result = jacd.measure(fading(5000, snr_db=25, subcarriers=32, taps=taps(count)))
    assert result["wideband"]["shared_components"] == 2 * count - 1


def test_a_fixed_frequency_response_is_not_reciprocal_fading():
    shape = 10 ** np.linspace(0, 1, 16)
    strangers = fading(3000, 50, rho=0, subcarriers=16, taps=taps(4))
    noise = np.random.default_rng(0).normal(1, 0.03, (2, 3000, 16))
    for ends, kind in ((strangers, "no reciprocity"), (noise, "static channel")):
        result = jacd.measure(ends * shape)
        assert kind in kinds(result) and result["wideband"]["shared_components"] == 0


def test_a_shallow_ripple_is_still_only_if_the_ends_do_not_share_it():
    for rho, share in ((0.95, 0), (0.2, 1)):
        link = jacd.Link(rho, 1, 5, k_factor=300)
        gains = jacd.JakesChannel(link, 1, subcarriers=8, taps=taps(4)).generate(2000)
        assert jacd.measure(gains)["model"]["still_share"] == share


def test_gain_control_is_taken_out():
    amplitudes = np.abs(fading(4000, snr_db=30, subcarriers=16, taps=taps(6)))
    controlled = amplitudes * 10 ** np.random.default_rng(0).uniform(-0.5, 0.5, (2, 4000, 1))
    result = jacd.measure(controlled)
    shapes = controlled / np.sqrt(np.mean(controlled**2, axis=2, keepdims=True))
    shapes /= np.sqrt(np.mean(shapes**2, axis=1, keepdims=True))
    assert result["wideband"]["packet_gain_removed"] and not kinds(result) & GRAVE
    assert result["link"]["observed_rho"] == pytest.approx(np.corrcoef(shapes.reshape(2, -1) ** 2)[0, 1])


def test_eve_and_a_lag_are_noticed():
    alice, bob, eve = np.abs(fading(6000, 10, eve_rho=0.7, subcarriers=12, taps=taps(4)))
    pair = jacd.RecordedPair.from_arrays(alice, np.roll(bob, 3, axis=0))
    for heard in (eve, eve[:, 0]):
        pair.eve = [jacd.RecordedPair.from_arrays(heard, heard).alice]
        result = jacd.measure(pair)
        assert result["link"]["lag"] == 3 and "Eve correlates" in kinds(result)


@pytest.mark.slow
def test_the_command_and_its_report(cli, tmp_path):
    link = ("--sample-rate", 2000, "--rho", 0.95, "--subcarriers", 12, "--delay-spread", 2e-7)
    saved = cli("simulate", *link, "--samples", 8000, "--save", tmp_path / "run")["saved"]
    flags = ("--spacing", SPACING, "--balance", "measured", "--report", tmp_path / "page.html")
    result, page = cli("measure", *saved, *flags), (tmp_path / "page.html").read_text()
    assert len(result["wideband"]["per_subcarrier"]) == 12
    held_out = result["validation"]["held_out"]["mean_run"]
    assert max(held_out) < 1.5 * min(held_out)
    assert "Both ends over time and frequency" in page and "coherence bandwidth (Hz)" in page


def test_the_drone_recording(traces):
    recording = np.load(traces / "csi/drone/originalset.npy")
    result = jacd.measure((recording[0, 1:, 1:], recording[1, :-1, 1:]))
    assert result["wideband"]["packet_gain_removed"] and not kinds(result) & GRAVE
    assert result["link"]["db_correlation"] == pytest.approx(0.93, abs=0.02)
    assert result["wideband"]["shared_components"] >= 8

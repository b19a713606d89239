import itertools

import numpy as np
import pytest

import jacd
from support import PAPER_FLAG, fading, kinds


@pytest.mark.parametrize("levels", [2, 3, 4, 8, 32, 256])
def test_jacd_balance_converges(levels):
    for rho, r_max in itertools.product([0, 0.5, 0.84, 0.99, 0.9999, 1], [1, 2.5, 4, 5]):
        durations = jacd.RayleighPair(rho).jacd(jacd.design_quantizer(rho, levels, r_max).bins)
        assert np.ptp(durations) < 1e-6 * durations.min()


@pytest.mark.parametrize(
    ("rate", "rho", "snr_db", "simulated"),
    [
        (200, 0.84, "inf", [33.1, 33.1, 33.0, 32.9]),
        (20, 0.84, "inf", [3.42, 3.50, 3.44, 3.38]),
        (8, 0.84, "inf", [1.61, 1.79, 1.67, 1.56]),
        (200, 1, 10.405, [2.29, 2.27, 2.24, 2.26]),
        (200, 1, 20, [7.91, 8.54, 8.02, 7.23]),
        (200, 1, 30, [23.4, 26.4, 24.0, 20.6]),
        (20, 1, 20, [3.78, 4.08, 3.83, 3.48]),
    ],
)
def test_sampled_prediction_matches_independent_simulations(cli, rate, rho, snr_db, simulated):
    found = cli("design", "--rho", rho, "--sample-rate", rate, "--snr-db", snr_db, *PAPER_FLAG)
    np.testing.assert_allclose(found["mean_run"], simulated, rtol=0.03)
    far = np.abs(np.array(found["jacd"]) * rate / simulated - 1).max() > 0.05
    assert ("closed form" in kinds(found)) == far


def test_32_levels(cli):
    found = cli("design", "--levels", 32, "--sample-rate", 200)
    assert np.mean(found["mean_run"]) == pytest.approx(3.55, rel=0.03)
    assert round(found["closed_form"]["mean_run"][0], 2) == 3.14


@pytest.mark.parametrize("rho", [0, 0.84, 1])
def test_fine_sampling_gives_the_closed_form(rho):
    alice, bob = (np.array([0, 0.5, 1.5]), np.array([0.5, 1.5, np.inf])), (0.2, 2.0)
    runs = jacd.mean_run(jacd.Link(rho, 1, 1e7), alice, bob)
    np.testing.assert_allclose(runs, 1e7 * jacd.RayleighPair(rho).jacd(alice, bob), rtol=0.01)


def test_sampled_balance_holds_for_unequal_noisy_ends_with_guards():
    link = jacd.Link(0.55, (1, 1.2), 30, (25, 12))
    design = jacd.design_quantizer(link, 3, balance="sampled", guard=0.1)
    theory, meter = jacd.predict(design), jacd.KgrMeter(3, 30)
    rows = jacd.JakesChannel(link, 1, omega=(1, 4)).generate(3_000_000)
    powers = np.multiply((1, 4), np.add(1, link.noise))
    meter.push(*(jacd.Quantizer(design, power)(row) for row, power in zip(rows, powers)))
    measured = meter.totals()
    assert np.ptp(theory["mean_run"]) < 1e-4
    # Five standard errors of the rarest bin, plus the lattice rule's 0.5%.
    tolerance = 5 / np.sqrt(min(measured["runs"])) + 0.005
    for name in ("mean_run", "p_same", "excursion_kgr", "label_disagreement", "bit_disagreement"):
        np.testing.assert_allclose(measured[name], theory[name], rtol=tolerance)


def test_attainable_correlation():
    limits = [jacd.max_rho(1, ratio) for ratio in (1.01, 1.05, 1.2, 1.5, 2)]
    np.testing.assert_allclose(limits, [0.895, 0.776, 0.593, 0.432, 0.308], atol=6e-4)


def test_model_free_design_is_the_best_there_is():
    """Against every possible pair of inner thresholds, on RSSI with few distinct values."""
    alice, bob = 10 ** (np.round(20 * np.log10(np.abs(fading(6000, 10))) / 3) * 3 / 20)
    design, halves = jacd.design_from_recording(jacd.RecordedPair.from_arrays(alice, bob), 3)
    alice, bob = (end.astype(float) / np.sqrt(np.mean(end.astype(float) ** 2)) for end in (alice, bob))

    def counted(edges, part):
        meter, quantize = jacd.KgrMeter(3), jacd.Quantizer(jacd.Design(edges))
        meter.push(quantize(alice[part]), quantize(bob[part]))
        return meter.totals()

    values = np.unique(np.concatenate([alice, bob]))
    trials = [
        counted([0, *inner, 2.5], slice(3000))
        for inner in itertools.combinations(values[values < 2.4] * 1.00001, 2)
    ]
    best = max(min(trial["mean_run"]) for trial in trials if min(trial["runs"]) >= 10)
    assert min(halves["fitted"]["mean_run"]) == pytest.approx(best)
    assert halves["held_out"]["runs"] == counted(design.thresholds, slice(3000, None))["runs"]

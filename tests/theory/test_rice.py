"""Rice fading: closed forms, the sampled prediction, the balances and the design file."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import i0e

import jacd
from jacd import RicePair
from support import ROOT

# Computed for this project by quadrature at two resolutions that agree to 1e-14.
RICE_ROWS = json.loads((ROOT / "tests/data/rice.json").read_text())
RAYLEIGH_ROWS = json.loads((ROOT / "tests/data/closed_form.json").read_text())
FIGURES = ("occupancy", "entry_rate", "jacd")


@pytest.mark.parametrize("row", RICE_ROWS)
def test_reference_rows(row):
    pair = RicePair(k_factor=row["k_factor"], rho=row["rho"])
    for name in FIGURES:
        assert getattr(pair, name)(row["alice"], row["bob"]) == pytest.approx(row[name], rel=1e-8, abs=0)


@pytest.mark.slow
def test_a_faint_line_of_sight_gives_the_120_digit_rayleigh_values():
    """These rows hold the deep fades, far tails and thin bins, and the Rice method is a different one."""
    for row in RAYLEIGH_ROWS:
        pair = RicePair(1e-14, row["rho"], row["omega"], row["doppler"])
        for name in FIGURES:
            assert getattr(pair, name)(row["alice"], row["bob"]) == pytest.approx(row[name], rel=1e-8, abs=0)


def by_brute_force(k, rho, alice, bob):
    """Occupancy and the four fluxes, from Bob's Rice density given Alice's magnitude and phase."""
    c, direct = -k + np.sqrt(k**2 + rho * (1 + 2 * k)), np.sqrt(k)
    turn = np.exp(2j * np.pi * np.arange(256) / 256)
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def joint(x, y):
        x, y = (np.sqrt(k + 1) * each[..., None] for each in np.meshgrid(x, y, indexing="ij"))
        centre, rest = np.abs(direct + c * (x * turn - direct)), 1 - c**2
        exponent = np.abs(x * turn - direct) ** 2 + (y - centre) ** 2 / rest
        return (k + 1) * np.mean(4 * x * y / rest * i0e(2 * y * centre / rest) * np.exp(-exponent), axis=-1)

    (x, dx), (y, dy) = ((a + (b - a) * (nodes + 1) / 2, weights * (b - a) / 2) for a, b in (alice, bob))
    sides = [*joint(alice, y) @ dy, *dx @ joint(x, bob)]
    return dx @ joint(x, y) @ dy, np.multiply(sides, np.sqrt(np.pi / 2 / (k + 1)))


@pytest.mark.parametrize("seed", range(12))
def test_other_rectangles_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    k, rho = 10 ** rng.uniform(-1, 2), rng.choice([0, 1e-6, 0.3, 0.9, 0.97])
    spread = (k + 1) ** -0.5
    lows = np.maximum(1 + spread * rng.uniform(-4, 4) + spread * rng.uniform(-0.5, 0.5, 2), 0)
    alice, bob = ((low, low + spread * 10 ** rng.uniform(-3, 0.3)) for low in lows)
    occupancy, fluxes = by_brute_force(k, rho, alice, bob)
    assert RicePair(k, rho).occupancy(alice, bob) == pytest.approx(occupancy, rel=1e-8, abs=0)
    np.testing.assert_allclose(RicePair(k, rho).fluxes(alice, bob), fluxes, rtol=1e-8)


@pytest.mark.parametrize("k", [0.3, 5, 100])
def test_one_end_and_the_limits_of_rho(k):
    envelope = stats.rice(np.sqrt(2 * k), scale=np.sqrt(2 / (k + 1)))  # at a mean power of 4
    low, high = envelope.ppf([0.2, 0.7])
    rates = 7 * np.sqrt(2 * np.pi / (k + 1)) * envelope.pdf([low, high])
    np.testing.assert_allclose(jacd.lcr([low, high], 4, 7, k), rates, rtol=1e-8)
    assert jacd.afd(low, 4, 7, k) == pytest.approx(0.2 / rates[0], rel=1e-8)
    duration = jacd.acd((low, high), 4, 7, k_factor=k)
    assert duration == pytest.approx(0.5 / rates.sum(), rel=1e-8)
    durations = RicePair(k, [0, 1 - 1e-12, 1], 4, 7).jacd((low, high))
    np.testing.assert_allclose(durations, [duration / 2, duration, duration], rtol=1e-5)
    assert jacd.independent_nodes((low, high), 2, 4, 7, k)[0] == pytest.approx(0.25, rel=1e-8)
    np.testing.assert_allclose(RicePair(k, [0, 0.6, 1], 4).cdf(low, None), 0.2, rtol=1e-8)


def test_k_factor_broadcasts_and_is_checked():
    durations = RicePair([0, 1], 0.84).jacd((0.5, 1))
    np.testing.assert_allclose(durations, [row["jacd"] for row in RICE_ROWS[:2]], rtol=1e-8)
    for build in (RicePair, lambda k: jacd.Link(k_factor=k), lambda k: jacd.lcr(1, k_factor=k)):
        for bad in (-1, np.nan, np.inf, "strong"):
            with pytest.raises(jacd.ParameterError, match="k_factor"):
                build(bad)


@pytest.mark.parametrize(
    ("k", "rho", "interval", "rate", "snr_db", "simulated"),
    [
        (1, 0.84, (0.5, 1), 400, None, 76.5),
        (3, 0.95, (0.8, 1.2), 400, None, 110.2),
        (3, 0.95, (0.8, 1.2), 10, None, 2.83),
        (10, 0.99, (0.8, 1), 50, 25, 3.79),
        (3, 1, (0.5, 1), 200, 20, 7.04),
    ],
)
def test_sampled_prediction_matches_independent_simulations(k, rho, interval, rate, snr_db, simulated):
    assert jacd.mean_run(jacd.Link(rho, 1, rate, snr_db, k), interval) == pytest.approx(simulated, rel=0.03)


@pytest.mark.parametrize(("k", "rho"), [(0.5, 0), (10, 0.84), (100, 1)])
def test_fine_sampling_gives_the_closed_form(k, rho):
    design = jacd.design_quantizer(jacd.Link(rho, 1, 1e7, k_factor=k))
    runs = jacd.mean_run(design.link, design.bins)
    np.testing.assert_allclose(runs, 1e7 * RicePair(k, rho).jacd(design.bins), rtol=0.015)


@pytest.mark.parametrize(("k", "levels"), list(itertools.product([0.1, 5, 100], [2, 5, 32])))
def test_balances_converge(k, levels):
    quantities = {
        "jacd": lambda design: RicePair(k, design.link.rho).jacd(design.bins),
        "acd": lambda design: jacd.acd(design.bins, k_factor=k),
        "equiprobable": lambda design: np.diff(
            stats.rice.cdf(design.thresholds, np.sqrt(2 * k), scale=(2 * k + 2) ** -0.5)
        ),
    }
    for (balance, quantity), rho in itertools.product(quantities.items(), [0.5, 1]):
        values = quantity(jacd.design_quantizer(jacd.Link(rho, k_factor=k), levels, balance=balance))
        assert np.ptp(values) < 1e-6 * values.min()


def test_sampled_balance_holds_for_unequal_noisy_ends_with_guards():
    link = jacd.Link(0.7, (1, 1.2), 30, (30, 14), k_factor=6)
    design = jacd.design_quantizer(link, 3, balance="sampled", guard=0.04)
    theory, meter = jacd.predict(design), jacd.KgrMeter(3, 30)
    rows = jacd.JakesChannel(link, 1, omega=(1, 4)).generate(3_000_000)
    powers = np.multiply((1, 4), np.add(1, link.noise))
    labels = [jacd.Quantizer(design, power)(row) for row, power in zip(rows, powers)]
    meter.push(*labels)
    measured = meter.totals()
    assert np.ptp(theory["mean_run"]) < 1e-4
    tolerance = 5 / np.sqrt(min(measured["runs"])) + 0.005  # five standard errors, and the lattice rule
    for name in ("mean_run", "p_same", "excursion_kgr", "label_disagreement", "bit_disagreement"):
        np.testing.assert_allclose(measured[name], theory[name], rtol=tolerance)
    assert np.corrcoef(np.abs(rows) ** 2)[0, 1] == pytest.approx(theory["observed_rho"], abs=0.01)
    counts = np.bincount(labels[0][labels[0] >= 0])
    assert np.log2(counts.sum() / counts.max()) == pytest.approx(theory["min_entropy"], abs=0.02)

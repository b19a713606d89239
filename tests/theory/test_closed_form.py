import json
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jacd
from support import ROOT

# Computed for this project with 120 digits, from the gamma-mixture series that `series` below also uses.
ROWS = json.loads((ROOT / "tests/data/closed_form.json").read_text())
rhos = st.floats(0, 1) | st.sampled_from([0.999, 1 - 1e-9, 1.0])
intervals = st.tuples(st.floats(0, 3), st.floats(1e-3, 2)).map(lambda pair: (pair[0], pair[0] + pair[1]))


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=1e-300)


@pytest.mark.parametrize("row", ROWS)
def test_reference_rows(row):
    link = jacd.RayleighPair(row["rho"], row["omega"], row["doppler"])
    for name in ("occupancy", "entry_rate", "jacd"):
        assert getattr(link, name)(row["alice"], row["bob"]) == close(row[name])


def series(rho, alice, bob):
    """Occupancy and entry rate as mixtures of independent gamma variables."""
    with mpmath.workdps(120):
        rho = mpmath.mpf(rho)
        edges = [mpmath.mpf(edge) for edge in (*alice, *bob)]
        scaled = [edge**2 / (1 - rho) for edge in edges]
        terms = [mpmath.exp(-x) for x in scaled]
        tails, occupancy, flux, weight = list(terms), 0, 0, 1 - rho
        for k in range(1, int(max(scaled) * 1.5) + 200):
            masses = tails[0] - tails[1], tails[2] - tails[3]
            occupancy += weight * masses[0] * masses[1]
            flux += weight * sum(2 * edges[i] / (1 - rho) * terms[i] * masses[1 - i // 2] for i in range(4))
            terms = [term * x / k for term, x in zip(terms, scaled)]
            tails, weight = [tail + term for tail, term in zip(tails, terms)], weight * rho
        return float(occupancy), float(flux * mpmath.sqrt(mpmath.pi / 2))


@pytest.mark.parametrize("seed", range(40))
def test_other_hard_rectangles_match_the_series(seed):
    rng = np.random.default_rng(seed)
    rho = [0.01, 0.5, 0.9, 0.99][seed % 4] if seed < 38 else 0.999
    start = rng.choice([0, 1e-4, 0.5, 2, 6 if rho < 0.999 else 1])
    alice, bob = (
        (low := start + rng.choice([0, 0.05, 0.3]), low + 10 ** rng.uniform(-5, 0.3)) for _ in range(2)
    )
    link, (occupancy, rate) = jacd.RayleighPair(rho), series(rho, alice, bob)
    assert (link.occupancy(alice, bob), link.entry_rate(alice, bob)) == (close(occupancy), close(rate))


@pytest.mark.parametrize(
    ("balance", "inner", "worst", "p_same", "bits", "excursion", "entropy"),
    [
        ("acd", [0.5056, 1.0330, 1.6221], 0.13524, 0.6138, 1.2276, 8.3291, 1.21),
        ("jacd", [0.5103, 1.1146, 1.7567], 0.16396, 0.6410, 1.2820, 7.8190, 1.05),
        ("equiprobable", [0.5358, 0.8314, 1.1750], 0.06464, 0.5510, 1.1020, 9.0560, 2.00),
    ],
)
def test_the_papers_numbers(cli, balance, inner, worst, p_same, bits, excursion, entropy):
    found = cli("design", "--balance", balance)
    assert [round(edge, 4) for edge in found["thresholds"]] == [0, *inner, 2.5]
    assert round(min(found["jacd"]), 5) == worst
    assert [round(found[key], 4) for key in ("p_same", "bits_per_sample", "excursion_kgr")] == [
        p_same,
        bits,
        excursion,
    ]
    assert round(found["min_entropy"], 2) == entropy
    link = jacd.RayleighPair(0.84)
    assert round(link.sample_kgr(found["thresholds"]), 4) == bits
    assert round(link.excursion_kgr(found["thresholds"]), 4) == excursion


def test_the_papers_limits_and_gain():
    assert round(jacd.acd((0.5, 1)), 5) == 0.21648
    assert round(jacd.RayleighPair(0).jacd((0.5, 1)), 5) == 0.10824

    def gain(rho):
        worst = [
            jacd.RayleighPair(rho).jacd(jacd.design_quantizer(rho, balance=b).bins).min()
            for b in ("jacd", "acd")
        ]
        return 100 * (worst[0] / worst[1] - 1)

    gains = {percent: gain(percent / 100) for percent in range(76, 90)}
    assert round(gains[84], 1) == 21.2
    assert (max(gains, key=gains.get), round(gains[82], 1)) == (82, 21.3)


@given(rhos, intervals, intervals)
def test_symmetry(rho, alice, bob):
    one, other = jacd.RayleighPair(rho, (1, 2), (3, 4)), jacd.RayleighPair(rho, (2, 1), (4, 3))
    assert one.occupancy(alice, bob) == pytest.approx(other.occupancy(bob, alice), rel=1e-8, abs=1e-200)
    assert one.entry_rate(alice, bob) == pytest.approx(other.entry_rate(bob, alice), rel=1e-8, abs=1e-200)


@given(rhos, intervals, st.floats(1e-6, 1e6), st.floats(1e-3, 1e3))
def test_scaling(rho, interval, omega, doppler):
    scaled = jacd.RayleighPair(rho, omega, doppler).jacd(np.array(interval) * math.sqrt(omega))
    assert scaled * doppler == close(jacd.RayleighPair(rho).jacd(interval))


@given(rhos, intervals, intervals, st.floats(0.1, 0.9))
def test_additivity(rho, alice, bob, share):
    link, cut = jacd.RayleighPair(rho), alice[0] + share * (alice[1] - alice[0])
    parts = link.occupancy((alice[0], cut), bob) + link.occupancy((cut, alice[1]), bob)
    assert parts == pytest.approx(link.occupancy(alice, bob), rel=1e-8, abs=1e-200)


@given(intervals, intervals)
def test_harmonic_law(alice, bob):
    joint = jacd.RayleighPair(0, (1, 2), (3, 5)).jacd(alice, bob)
    assert 1 / joint == close(1 / jacd.acd(alice, 1, 3) + 1 / jacd.acd(bob, 2, 5))


@given(st.floats(0.01, 3))
def test_limiting_entry_rates_cross_at_root_ln_2(level):
    independent, identical = jacd.RayleighPair([0, 1]).entry_rate((0, level))
    assert identical == close(jacd.lcr(level))
    assert independent / identical == close(2 * (1 - math.exp(-(level**2))))
    assert np.ptp(jacd.RayleighPair([0, 1]).entry_rate((0, math.sqrt(math.log(2))))) < 1e-12


@pytest.mark.parametrize("interval", [(0.5, 1), (0, 0.01), (6, np.inf), (40, 41)])
def test_smooth_approach_to_perfect_correlation(interval):
    gaps = np.append(10.0 ** -np.arange(6, 17), 0)
    shortfall = 1 - jacd.RayleighPair(1 - gaps).jacd(interval) / jacd.acd(interval)
    assert np.all(np.diff(shortfall) < 1e-9)
    assert np.all(np.abs(shortfall) <= 200 * np.sqrt(gaps) + 1e-12)


def test_fades_nodes_and_broadcasting():
    levels = np.array([0.1, 1.0, 2.0])
    durations = jacd.RayleighPair(np.array([[0.0], [1.0]])).jafd(levels, levels)
    np.testing.assert_allclose(durations, [jacd.afd(levels) / 2, jacd.afd(levels)], rtol=1e-10)
    link = jacd.RayleighPair(0)
    pair = [quantity((0.5, 1)) for quantity in (link.occupancy, link.entry_rate, link.jacd)]
    np.testing.assert_allclose(jacd.independent_nodes((0.5, 1), 2), pair, rtol=1e-10)
    np.testing.assert_allclose(link.cdf([0, 1, np.inf], 1), (1 - np.exp([0, -1, -np.inf])) * (1 - 1 / math.e))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: jacd.RayleighPair(1.01), "rho"),
        (lambda: jacd.RayleighPair(math.nan), "rho"),
        (lambda: jacd.RayleighPair(omega=(1, 0)), "omega"),
        (lambda: jacd.RayleighPair().jacd((1, 0.5)), "low < high"),
        (lambda: jacd.lcr(-1), "amplitude"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        call()

"""The accuracy figures of docs/theory.md and docs/sweeps.md."""

import argparse
import math
from unittest import mock

import numpy as np
from scipy.special import j0
from scipy.stats import qmc

import jacd
from jacd.theory import lattice as rule


def lattice(scale: float) -> None:
    """`mean_run` against the same integral on 131,072 Sobol points, for each bin of 30 random links."""
    rng, fine = np.random.default_rng(1), qmc.Sobol(7, seed=1).random_base2(17).T
    for name, most_k in (("Rayleigh", 0), ("Rice, K up to 10", 10)):
        errors = []
        for _ in range(math.ceil(30 * scale)):
            rho, rate, snr_db, k = rng.uniform([0.5, np.log(4), 10, 0], [1, np.log(400), 40, most_k])
            link = jacd.Link(rho, 1, np.exp(rate), snr_db, k)
            bins = jacd.design_quantizer(link).bins
            with mock.patch.object(rule, "_CUBE", fine):
                reference = jacd.mean_run(link, bins)
            errors.append(np.abs(jacd.mean_run(link, bins) / reference - 1))
        print(f"{name}: at worst {np.max(errors):.2%}, on average {np.mean(errors):.2%}")


def channel(scale: float) -> None:
    """3e7 samples at 50 a Doppler period, against the model."""
    count = 100_000 * math.ceil(300 * scale)
    gains = jacd.JakesChannel(jacd.Link(0.84, 1, 50), seed=1).generate(count)
    envelopes, lags = np.abs(gains), np.arange(0, 501, 5)
    powers = np.mean(envelopes**2, axis=1, dtype=float)
    print(f"power off by {np.abs(powers - 1).max():.2%}, rho {np.corrcoef(envelopes**2)[0, 1]:.4f}")
    parts = gains[0].reshape(-1, 100_000)  # single precision holds sums of this length
    products = [np.mean([np.vdot(p[:-500], p[lag:][: len(p) - 500]).real for p in parts]) for lag in lags]
    gap = np.abs(np.divide(products, products[0]) - j0(2 * np.pi * lags / 50)).max()
    print(f"autocorrelation off by {gap:.4f} out to ten periods")
    for level in (0.3, 1, 2, 2.5):
        rate = np.count_nonzero(np.diff(envelopes[0] > level)) / 2 / (count / 50)
        print(f"crossing rate at {level} RMS off by {rate / jacd.lcr(level) - 1:+.1%}")


def subcarriers(scale: float) -> None:
    """The worst entry of the covariance across 32 subcarriers, over 50,000 Doppler periods."""
    apart, delays = 312.5e3 * np.subtract.outer(np.arange(32), np.arange(32)), 100e-9 * np.arange(4)
    cases = (
        ({"delay_spread": 100e-9}, 1 / (1 + 2j * np.pi * apart * 100e-9)),
        (
            {"taps": [(delay, 0) for delay in delays]},
            np.exp(-2j * np.pi * apart[..., None] * delays).mean(-1),
        ),
    )
    for profile, expected in cases:
        for seed in (1, 2, 3):
            gains = jacd.JakesChannel(jacd.Link(0.84, 1, 4), seed, subcarriers=32, **profile).generate(
                math.ceil(200_000 * scale)
            )[0]
            gap = np.abs(gains.T @ gains.conj() / len(gains) - expected).max()
            print(f"{next(iter(profile))}, seed {seed}: {gap:.3f}")


def intervals(scale: float) -> None:
    """How often a default sweep's 95% intervals hold the mean over 200 seeds, and theory's gap to that."""
    for k_factor in (0, 3):
        settings = {"rho": 0.95, "snr_db": 20, "k_factor": k_factor, "keys": False, "workers": 1}
        seeds = range(1, math.ceil(200 * scale) + 1)
        rows = [dict(jacd.sweep(**settings, seed=seed, progress=False)[0]) for seed in seeds]
        for name in ("p_same", "bit_disagreement", "excursion_kgr", "mean_run", "worst_bin_run"):
            values, low, high = (np.array([row[name + end] for row in rows]) for end in ("", "_low", "_high"))
            held, gap = (
                np.mean((low <= values.mean()) & (values.mean() <= high)),
                rows[0][f"theory_{name}"] / values.mean() - 1,
            )
            print(f"K {k_factor}, {name}: held {held:.1%}; theory off by {gap:+.2%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lattice, channel, subcarriers, intervals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the links, samples and seeds")
    args = parser.parse_args()
    for wanted in args.parts or parts:
        print(f"# {wanted}")
        parts[wanted](args.scale)

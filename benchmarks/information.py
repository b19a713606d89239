"""Prints the tables of docs/compare.md on shared information: its error, and its interval's coverage."""

import argparse

import numpy as np
from scipy import signal, special

import jacd

JAKES_BITS = 5.9  # a Doppler period at rho 0.95; itself an estimate, by a neural density model


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def rayleigh_bits(rho):
    """The mutual information of two Rayleigh envelopes, from their joint density on a grid."""
    step = 0.004
    alice = np.arange(step / 2, 5, step)[:, None]
    bessel = 2 * np.sqrt(rho) * alice * alice.T / (1 - rho)
    squares = alice**2 + alice.T**2
    log_ratio = np.log(special.i0e(bessel) / (1 - rho)) + bessel - rho * squares / (1 - rho)
    return np.sum(4 * alice * alice.T * np.exp(log_ratio - squares) * log_ratio) * step**2 / np.log(2)


def rayleigh(rho):
    def draw(rng, count):
        alice, own = gaussian(rng, 2, count)
        return alice, np.sqrt(rho) * alice + np.sqrt(1 - rho) * own

    return draw, rayleigh_bits(rho)


def shadowing(memory, noise):
    """Levels in dB: a first-order autoregression of unit variance, and each end's white noise."""

    def draw(rng, count):
        level = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count + 200))[200:]
        return 10 ** (4 * (level + noise * rng.normal(size=(2, count))) / 20)

    spectrum = (1 - memory**2) / np.abs(1 - memory * np.exp(1j * np.linspace(0, np.pi, 4001))) ** 2
    return draw, -np.mean(np.log2(1 - (spectrum / (spectrum + noise**2)) ** 2)) / 2


def jakes(rho, oversampling):
    def draw(rng, count):
        link = jacd.Link(rho, 1, oversampling)
        return jacd.JakesChannel(link, int(rng.integers(1 << 30))).generate(count * oversampling // 4)

    return draw, JAKES_BITS / oversampling if rho else 0.0


CASES = {
    **{f"Independent Rayleigh, rho {rho}": rayleigh(rho) for rho in (0.5, 0.84, 0.95, 0.99)},
    "Independent, normal in dB": shadowing(0, 0.3),
    "Autoregression of 0.9 in dB, with noise": shadowing(0.9, 0.2),
    **{f"Jakes, rho 0.95, {each} probes a period": jakes(0.95, each) for each in (4, 7, 20, 100)},
    "Unrelated, independent": rayleigh(0),
    "Unrelated, Jakes at 20 probes a period": jakes(0, 20),
}


KEY_LINKS = {
    "rho 0.7, 4 probes a period": (jacd.Link(0.7, 1, 4), {}),
    "rho 0.84, 20 probes a period": (jacd.Link(0.84, 1, 20), {}),
    "rho 0.95, 2 probes a period": (jacd.Link(0.95, 1, 2), {}),
    "rho 0.95, 20 probes a period, 10 dB": (jacd.Link(0.95, 1, 20, 10), {}),
    "rho 0.99, 4 probes a period": (jacd.Link(0.99, 1, 4), {}),
    "rho 0.95, 4 probes a period, 32 subcarriers": (
        jacd.Link(0.95, 1, 4),
        {"subcarriers": 32, "delay_spread": 1e-7},
    ),
}


def print_key_lengths():
    print("| Link | Foretold from 1,000 probes | First key of 128 bits, seeds 1 to 3 |")
    for name, (link, options) in KEY_LINKS.items():
        channels = [jacd.JakesChannel(link, seed, **options).generate(50_000) for seed in (1, 2, 3)]
        lengths = np.geomspace(250, 50_000, 25).astype(int)
        first = [
            next((n for n in lengths if jacd.generate_key(*ends[:, :n])[0].secret_bits >= 128), None)
            for ends in channels
        ]
        foretold = jacd.shared_information(*channels[0][:, :1000])["probes_for_key"]
        print(f"| {name} | {foretold} | {first} |", flush=True)


def print_accuracy(runs):
    lengths = 500, 10_000
    print("| Channel | Truth |", " | ".join(f"Estimate, {count:,} | Held" for count in lengths), "|")
    for name, (draw, truth) in CASES.items():
        rng, cells = np.random.default_rng(1), []
        for count in lengths:
            found = [jacd.shared_information(*draw(rng, count)) for _ in range(runs)]
            low, high = np.quantile([each["bits_per_probe"] for each in found], [0.05, 0.95])
            held = np.mean([each["interval"][0] <= truth <= each["interval"][1] for each in found])
            cells += [f"{low:.3f} to {high:.3f}", f"{held:.0%}"]
        print(f"| {name} | {truth:.3f} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--keys", action="store_true", help="check `probes_for_key` against real keys")
    args = parser.parse_args()
    print_key_lengths() if args.keys else print_accuracy(args.runs)

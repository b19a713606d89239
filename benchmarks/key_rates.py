"""Prints the secret rates of `auto` in docs/keys.md: simulated, and on measured traces from 16 starts."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import jacd

STARTS = np.linspace(0, 500, 16).astype(int).tolist()
PERIODS = 10_000
# The files of Alice, Bob and Eve, as patterns under the traces' folder.
TRACES = {
    **{
        f"SKYGlow {name}": (f"skyglow/{name}/{link}", None, f"skyglow/{name}/*eave*", {})
        for name, link in [
            ("mobile", "data_mobile_1.mat"),
            ("outdoor-static", "data_static_1.mat"),
            ("office-los", "data3_upto5.mat"),
            ("outdoor-mobile", "data_mobile_1.mat"),
            ("anechoic", "data1_anechoic.mat"),
        ]
    },
    "Lorakeygen indoor": ("lorakeygen/alice*", "lorakeygen/bob*", None, {"unit": "neg-db"}),
    "Lorakeygen outdoor": ("lorakeygen/outdoor*alice*", "lorakeygen/outdoor*bob*", None, {"unit": "neg-db"}),
    "LoRaWAN walking": ("lorawan/walking/*[0-9]_RSSI-data.csv", None, None, {}),
    "LoRaWAN static": ("lorawan/static/*[0-9]_RSSI-data.csv", None, None, {}),
    "Drone CSI": ("csi/drone/originalset.npy", None, None, {}),
    "Intel 5300 moving": ("csi/intel5300-moving/*alice*", "csi/intel5300-moving/*bob*", None, {}),
    "Intel 5300 static": ("csi/intel5300-static/*alice*", "csi/intel5300-static/*bob*", None, {}),
    "Atheros static": ("csi/atheros-static/ping_ak.csv", "csi/atheros-static/ping_ak_pair.csv", None, {}),
}


def simulated(rho, oversampling, seed):
    ends = jacd.JakesChannel(jacd.Link(rho, 1, oversampling), seed).generate(PERIODS * oversampling)
    return jacd.generate_key(*ends)[0].secret_bits / PERIODS


def from_start(alice, bob, eve, start):
    result = jacd.generate_key(alice[start:], bob[start:], eve=[each[start:] for each in eve])[0]
    return result.secret_bits, (result.reason or "").split(":")[0]


def over_starts(pool, ends, eve=()):
    starts = [start for start in STARTS[:: 4 if eve else 1] if start <= len(ends[0]) / 2]
    bits, reasons = zip(*pool.map(partial(from_start, *ends, eve), starts))
    if not max(bits):
        return f"none ({', '.join(sorted(set(reasons)))})"
    return f"{np.median(bits):,.0f} ({min(bits):,}-{max(bits):,})"


def print_simulated(pool, seeds):
    print("| rho | 20 f_m | 200 f_m |")
    for rho in (0.84, 0.95, 0.99):
        rates = [list(pool.map(partial(simulated, rho, rate), range(1, seeds + 1))) for rate in (20, 200)]
        cells = (f"{np.median(each):.2f} ({min(each):.2f}-{max(each):.2f})" for each in rates)
        print(f"| {rho} |", " | ".join(cells), "|", flush=True)


def print_measured(pool, folder, only):
    print("| Trace | Pairs | `auto` | With Eve's trace |")
    for name, (*patterns, options) in TRACES.items():
        if only in name:
            alice, bob, eve = (pattern and next(folder.glob(pattern)) for pattern in patterns)
            pair = jacd.open_pair(alice, bob, eve=eve, **options)
            ends, heard = pair.envelopes(), [trace.amplitude() for trace in pair.eve]
            cells = (
                over_starts(pool, ends),
                over_starts(pool, ends, heard) if heard else "",
            )
            print(f"| {name} | {len(pair):,} |", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=Path, help="the folder of measured traces; without it, simulate")
    parser.add_argument("--only", default="", help="part of a trace's name")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if args.traces:
            print_measured(pool, args.traces, args.only)
        else:
            print_simulated(pool, args.seeds)


if __name__ == "__main__":
    main()

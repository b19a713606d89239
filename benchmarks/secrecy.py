"""Prints the reported key beside the ceiling, on channels whose secret content is known.

Exits 1 if any key is over its ceiling. The channels are in tests/support/*_cases.py.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import jacd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import fading, public_cases
from support.secrecy_cases import (
    EVES,
    SHAPES,
    dct_signs,
    events,
    few_paths,
    loop,
    many_taps,
    overheard,
    stock_fader,
)

PATHS = [(2, 20_000), (5, 20_000), (12, 60_000), (20, 3_000), (32, 8_000), (48, 200_000), (64, 20_000)]
PATHS += [(100, 15_000), (128, 50_000), (200, 30_000), (256, 100_000), (400, 120_000)]
STATED = [(256, 25_000), (500, 50_000), (1000, 100_000)]  # too many for screening to see in an envelope
UNEVEN = (0, 1, 4, 10, 12, 17)  # no two pairs of taps are equally far apart
SECTIONS = {
    "paths": {
        **{
            f"{paths} paths, {count:,} samples": partial(few_paths, paths=paths, samples=count)
            for paths, count in PATHS
        },
        **{
            f"{paths:,} paths, {count:,} samples, `paths=`": partial(
                few_paths, paths=paths, samples=count, stated=True
            )
            for paths, count in STATED
        },
        "500 paths, 20,000 probes of 16 subcarriers, `paths=`": partial(
            public_cases.fixed_paths, paths=500, subcarriers=16
        ),
        "1,000 paths at f_s = 2 f_m, `paths=`": partial(public_cases.fixed_paths, paths=1000, oversampling=2),
        "20 paths at a speed that varies by 20%, `paths=`": partial(
            public_cases.fixed_paths, paths=20, unsteady=0.2
        ),
        "1,000 paths, 50,000 samples of IQ": partial(few_paths, paths=1000, samples=50_000, iq=True),
        "64 paths, 20,000 probes of 16 subcarriers": partial(
            few_paths, paths=64, samples=20_000, subcarriers=16
        ),
        "GNU Radio's fading model, 400,000 samples": partial(stock_fader, samples=400_000),
        "GNU Radio's fading model, 10,000 samples": partial(stock_fader, samples=10_000),
        "GNU Radio's, 32 sinusoids, fDTs 0.01": partial(
            stock_fader, samples=400_000, sinusoids=32, doppler=0.01
        ),
        "a loop of 2,003 samples, 30 passes": partial(loop, period=2003, passes=30),
        "a loop of 40,001 samples, 1.2 passes": partial(loop, period=40_001, passes=1.2),
        "30,000 samples, then the same backwards": partial(loop, period=30_000, passes=2, mirrored=True),
    },
    "public": {
        "six still taps, 37 frequencies": public_cases.still_hopping,
        "the same, in a fixed cycle": partial(public_cases.still_hopping, kind="cyclic"),
        "six still taps, 8 frequencies, 6,000 probes in whole dB": partial(
            public_cases.still_hopping, frequencies=8, count=6000, whole_db=True
        ),
        "still, eight power steps": public_cases.power_steps,
        "still, with hops, four antennas and any power": public_cases.still_switching,
        "moving, eight power steps": partial(public_cases.power_steps, oversampling=20),
        "six moving taps, 8 frequencies": public_cases.moving_hopping,
        "eight moving taps, 8 frequencies in a fixed cycle": partial(
            public_cases.moving_hopping, taps=8, kind="cyclic"
        ),
        "six moving taps, 37 frequencies": partial(public_cases.moving_hopping, frequencies=37),
        "two moving taps, 8 frequencies, f_s = 100 f_m": partial(
            public_cases.moving_hopping, taps=2, count=50_000, oversampling=100
        ),
        "six taps that creep 10 wavelengths, 37 frequencies": public_cases.creeping_hopping,
        "closed-loop power control": public_cases.power_control,
        "to and fro over 20 wavelengths, position declared": public_cases.retraced,
        "to and fro over 150 wavelengths, position declared": partial(public_cases.retraced, wavelengths=150),
    },
    "streams": {
        "one recording played four times": public_cases.played_again,
        "200 paths, cut into ten keys": public_cases.fixed_paths_in_keys,
        "600 paths, cut into eight keys, `paths=`": partial(
            public_cases.fixed_paths_in_keys, paths=600, keys=8, stated=True
        ),
    },
    "copies": {
        "5,000 signs and 15 copies, each 1 later": public_cases.delayed_signs,
        "5,000 signs and 15 copies, each 37 later": partial(public_cases.delayed_signs, delay=37),
        "four antennas along the line of travel": public_cases.antennas_in_line,
        "3,000 probes, each held for 7 rows": partial(public_cases.resampled_log, hold=True),
        "3,000 probes, interpolated to 7 times as many": partial(public_cases.resampled_log, hold=False),
    },
    "events": {
        **{f"{shape}, every 53": partial(events, shape=shape) for shape in SHAPES},
        "one sample, every 17": partial(events, shape="one sample", period=17),
        "flat pulse of 9, every 131": partial(events, shape="flat pulse of 9", period=131, samples=200_000),
        **{
            f"{shape}, irregular": partial(events, shape=shape, irregular=True)
            for shape in ("one sample", "flat pulse of 9", "ringing of 24", "noise burst of 32")
        },
        "flat pulse of 9, 16 subcarriers": partial(events, shape="flat pulse of 9", subcarriers=16),
        "flat pulse of 9, `equiprobable`": partial(events, shape="flat pulse of 9", scheme="equiprobable"),
        "raised cosine of 11, `level-crossing`": partial(
            events, shape="raised cosine of 11", scheme="level-crossing"
        ),
        "one sample, signs of a block DCT": partial(events, shape="one sample", scheme=dct_signs),
        "flat pulse of 9, irregular, block DCT": partial(
            events, shape="flat pulse of 9", irregular=True, scheme=dct_signs
        ),
    },
    "taps": {
        f"{len(delays)} taps on 64 subcarriers, rho {rho}, f_s = {rate} f_m": partial(
            many_taps, delays=delays, rho=rho, oversampling=rate
        )
        for delays, rho, rate in [
            (range(4), 0.95, 20),
            (UNEVEN, 0.95, 20),
            (UNEVEN, 0.99, 20),
            (UNEVEN, 0.99, 4),
            (UNEVEN, 0.99, 3),
        ]
    },
    "eve": {
        **{f"Eve: {trace}": partial(overheard, trace=trace) for trace in EVES},
        **{
            f"Eve hears the link: {how}": partial(public_cases.listener, how=how)
            for how in public_cases.LISTENERS
        },
        "Eve: shadowing of 8 dB, rho 0.99": partial(overheard, trace="her own shadowing of 8 dB", rho=0.99),
        "Eve: Alice's own samples, rho 0.999": partial(overheard, trace="Alice's own samples", rho=0.999),
        "Eve: the same, `equiprobable`": partial(
            overheard, trace="Alice's own samples", rho=0.999, scheme="equiprobable"
        ),
        "Eve: 1,000 ppm fast, `jacd`": partial(overheard, trace="clock 1,000 ppm fast", scheme="jacd"),
        "Eve: 1,000 ppm fast, 16 subcarriers": partial(
            overheard, trace="clock 1,000 ppm fast", samples=18_000, subcarriers=16
        ),
    },
}


def outcome(make, seed):
    case = make(seed)
    if case.key_size:
        results = public_cases.stream_of_keys(case.alice, case.bob, case.key_size, **case.options)
    else:
        results = jacd.generate_key(case.alice, case.bob, **case.options)[:1]
    reason = results[-1].reason
    return sum(each.secret_bits for each in results), case.ceiling, reason.kind.phrase if reason else ""


def cost_of_an_unrelated_eve(seed):
    alice, bob, eve = fading(60_000, seed=seed, eve_rho=0.0)
    alone, beside = (jacd.generate_key(alice, bob, eve=traces)[0].secret_bits for traces in ([], [eve]))
    return 1 - beside / alone


def span(values):
    return " to ".join(f"{value:,}" for value in sorted({min(values), max(values)}))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--only",
        default="",
        help="a section (paths, public, streams, copies, events, taps, eve, fresh) or part of a row's name",
    )
    args, over = parser.parse_args(), 0
    print("| Channel | Upper bound | Reported | Reason for none |\n|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for section, rows in SECTIONS.items():
            for name, make in rows.items():
                if args.only == section or (args.only not in SECTIONS and args.only in name):
                    bits, ceilings, reasons = zip(*pool.map(partial(outcome, make), range(1, args.seeds + 1)))
                    over += (excess := any(np.greater(bits, ceilings)))
                    causes = ", ".join(sorted(set(reasons) - {""}))
                    print(
                        f"| {name} | {span(ceilings)} | {span(bits)}{' **OVER**' * excess} | {causes} |",
                        flush=True,
                    )
        if args.only in ("", "fresh"):
            costs = list(pool.map(cost_of_an_unrelated_eve, range(1, args.seeds + 1)))
            print(f"\nAn unrelated Eve cost {min(costs):.1%} to {max(costs):.1%} of a Jakes key.")
    return int(over > 0)


if __name__ == "__main__":
    sys.exit(main())

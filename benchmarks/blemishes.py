"""Prints how often sound channels are refused, and what blemishes cost a key, for docs/secrecy.md."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from secrecy import span

import jacd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import blemishes, fading
from support.secrecy_cases import FOUR_TAPS, received
from support.sound_channels import field, screening_of, sound


def bits(ends):
    return jacd.generate_key(*ends)[0].secret_bits


def jakes(seed, count, oversampling):
    return np.abs(fading(count, oversampling, 1, 25, seed))


def shifted_rice(seed):
    rng, distance = np.random.default_rng(seed), np.arange(20_000) / 20
    return np.abs(
        received(rng, (field(rng, distance)[:, 0] + 5**0.5 * np.exp(1.4j * np.pi * distance)) / 6**0.5)
    )


def stop_and_go(seed):
    rng = np.random.default_rng(seed)
    moves = np.repeat(rng.permutation(np.arange(40) % 2), 1000)
    return np.abs(received(rng, field(rng, np.cumsum(moves) / 20)[:, 0]))


def jacd_simulate(seed):
    return fading(32_768, 10, 0.98, seed=seed)


def four_taps(seed):
    return np.abs(fading(1000, 20, 1, 25, seed, subcarriers=32, taps=FOUR_TAPS))


SOUND = {
    "rho 0.98, f_s = 10 f_m, 32,768 samples": jacd_simulate,
    "200 periods at 500 f_m": partial(jakes, count=100_000, oversampling=500),
    "Rice, K = 5, the line of sight at 0.7 f_m, 1,000 periods": shifted_rice,
    "Four taps on 32 subcarriers, 50 periods": four_taps,
    "Stop-and-go, 1,000 periods of movement": stop_and_go,
}
# The samples, the samples a period, and the blemish.
BLEMISHES = {
    **{
        f"{share:.0%} of the probes lost, f_s = {rate} f_m": (
            1000 * max(rate, 10),
            rate,
            partial(blemishes.lost, share=share),
        )
        for rate in (4, 20, 100)
        for share in (0.01, 0.05, 0.2)
    },
    "Seven blocks of 300 logged twice, f_s = 6 f_m": (60_000, 6, blemishes.logged_twice),
    **{
        f"A twentieth {how}": (20_000, 20, partial(blemishes.damaged_only, how=how))
        for how in blemishes.DAMAGE
    },
}


def screened(seed):
    return screening_of(*sound(seed)[0])


def key_of(make, seed):
    result = jacd.generate_key(*make(seed))[0]
    return result.secret_bits, result.reason.kind.phrase if result.reason else ""


def kept_shares(seed):
    plain, shares = {}, []
    for count, rate, blemish in BLEMISHES.values():
        ends = jakes(seed, count, rate)
        plain[count, rate] = plain.get((count, rate)) or bits(ends)
        shares.append(bits(blemish(np.random.default_rng(seed), ends)) / plain[count, rate])
    return shares


def half_and_whole(seed):
    ends = sound(seed, 100_000)[0]
    return bits(ends[:, : ends.shape[1] // 2]), bits(ends)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="of each row; ten times as many are doubled")
    parser.add_argument("--channels", type=int, default=2000, help="that are screened")
    parser.add_argument("--only", default="", choices=["", "screens", "sound", "blemishes", "doubling"])
    args = parser.parse_args()
    seeds = range(1, args.seeds + 1)
    with ProcessPoolExecutor() as pool:
        if args.only in ("", "screens"):
            print(
                dict(Counter(pool.map(screened, range(1000, 1000 + args.channels), chunksize=10))), flush=True
            )
        if args.only in ("", "sound"):
            for name, make in SOUND.items():
                lengths, reasons = zip(*pool.map(partial(key_of, make), seeds))
                print(f"| {name} | {span(lengths)} | {', '.join(set(reasons) - {''})} |", flush=True)
        if args.only in ("", "blemishes"):
            for name, shares in zip(BLEMISHES, zip(*pool.map(kept_shares, seeds))):
                print(f"| {name} | {min(shares):.0%} to {max(shares):.0%} |", flush=True)
        if args.only in ("", "doubling"):
            keys = [each for each in pool.map(half_and_whole, range(10 * args.seeds)) if each[0]]
            least = min((whole / half for half, whole in keys), default=np.nan)
            print(f"{len(keys)} halves made a key; the whole gave at least {least:.2f} times as much")


if __name__ == "__main__":
    main()

"""Runs the baseline schemes on every channel of secrecy.py, and exits 1 if a key is over its ceiling."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from secrecy import SECTIONS, span

import jacd

SCHEMES = ("asbg", "differential", "cqa")


def keys(make, seed):
    case = make(seed)
    found = (jacd.generate_key(case.alice, case.bob, **{**case.options, "scheme": each}) for each in SCHEMES)
    return case.ceiling, *(alice.secret_bits for alice, _ in found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", default="", help="part of a section's or a row's name")
    args, any_over = parser.parse_args(), False
    print("| Channel | Ceiling |", " | ".join(SCHEMES), "|")
    with ProcessPoolExecutor() as pool:
        for section, rows in SECTIONS.items():
            for name in (name for name in rows if args.only in f"{section} {name}"):
                runs = list(pool.map(partial(keys, rows[name]), range(1, args.seeds + 1)))
                any_over |= (over := any(max(bits) > ceiling for ceiling, *bits in runs))
                print(
                    f"| {name} |",
                    " | ".join(map(span, zip(*runs))),
                    "| **OVER**" if over else "|",
                    flush=True,
                )
    return int(any_over)


if __name__ == "__main__":
    sys.exit(main())

"""Runs the baseline schemes on every channel of secrecy.py, and exits 1 if a key is over its upper bound."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from secrecy import SECTIONS, span

import jacd

SCHEMES = ("asbg", "differential", "cqa")


def keys(make, seed):
    """Each scheme's key, and its bound."""
    case = make(seed)
    found = (jacd.generate_key(case.alice, case.bob, **{**case.options, "scheme": each}) for each in SCHEMES)
    bounds = [case.bound_for(each) if case.bound_for else case.ceiling for each in SCHEMES]
    return [(alice.secret_bits, bound) for (alice, _), bound in zip(found, bounds)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", default="", help="part of a section's or a row's name")
    args, any_over = parser.parse_args(), False
    print("| Channel |", " | ".join(SCHEMES), "|")
    with ProcessPoolExecutor() as pool:
        for section, rows in SECTIONS.items():
            for name in (name for name in rows if args.only in f"{section} {name}"):
                runs = list(pool.map(partial(keys, rows[name]), range(1, args.seeds + 1)))
                any_over |= (over := any(bits > bound for run in runs for bits, bound in run))
                cells = (" of ".join(map(span, zip(*by_seed))) for by_seed in zip(*runs))
                print(f"| {name} |", " | ".join(cells), "| **OVER**" if over else "|", flush=True)
    return int(any_over)


if __name__ == "__main__":
    sys.exit(main())

"""Prints the tables of docs/schemes.md: what the JACD balance is good for, and the keys that it gives."""

import argparse
from pathlib import Path

import numpy as np
from key_rates import STARTS, TRACES

import jacd
from jacd.theory.design import probe_rate

RHOS = (0.84, 0.95, 0.99)
SCHEMES = ("equiprobable", "jacd", "acd", "level-crossing")
TIMES_SUGGESTED = (0.25, 0.5, 1, 2)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def span(values, form):
    low, middle, high = (format(each, form) for each in np.quantile(values, [0, 0.5, 1]))
    return middle if low == high else f"{middle} ({low}-{high})"


def channel(rho, oversampling, periods, seed):
    return jacd.JakesChannel(jacd.Link(rho, 1, oversampling), seed).generate(round(periods * oversampling))


def secret_bits(ends, scheme):
    return jacd.generate_key(*ends, scheme=scheme)[0].secret_bits


def rates(args, rho, oversampling, scheme):
    seeds = range(1, args.seeds + 1)
    bits = [secret_bits(channel(rho, oversampling, args.periods, seed), scheme) for seed in seeds]
    return span(np.array(bits) / args.periods, ".2f")


def runs(args):
    row("rho", "Balance", "Shortest mean run (periods)", "Label disagreement", "Label min-entropy (bit)")
    for rho in args.rho:
        ends = channel(rho, 100, args.periods, 1)
        for balance in ("jacd", "acd", "equiprobable", "uniform"):
            design = jacd.design_quantizer(rho, balance=balance)
            meter, quantizer = jacd.KgrMeter(design.levels, 100), jacd.Quantizer(design)
            meter.push(*map(quantizer, ends))
            totals = meter.totals()
            shortest, wrong = min(totals["jacd"]), totals["label_disagreement"]
            row(rho, f"`{balance}`", f"{shortest:.3f}", f"{wrong:.1%}", f"{design.min_entropy:.2f}")


def probes(args):
    row("rho", "Scheme", "Suggested rate (f_m)", *(f"{each:g} times that" for each in TIMES_SUGGESTED))
    for rho in args.rho:
        suggested = probe_rate(jacd.Link(rho, 1))
        for scheme in args.scheme or ("auto", "jacd"):
            # The simulator takes no fewer than two samples a period.
            cells = (
                rates(args, rho, suggested * each, scheme) if suggested * each > 2 else "-"
                for each in TIMES_SUGGESTED
            )
            row(rho, f"`{scheme}`", f"{suggested:.1f}", *cells)


def keys(args):
    schemes = args.scheme or SCHEMES
    row("rho", *(f"`{scheme}`" for scheme in schemes))
    for rho in args.rho:
        row(rho, *(rates(args, rho, 20, scheme) for scheme in schemes))


def traces(args):
    schemes = args.scheme or SCHEMES[:2]
    row("Trace", *(f"`{scheme}`" for scheme in schemes))
    for name, (alice, bob, _, options) in TRACES.items():
        if args.only in name:
            paths = (pattern and next(args.traces.glob(pattern)) for pattern in (alice, bob))
            ends = np.array(jacd.open_pair(*paths, **options).envelopes())
            starts = [start for start in STARTS[::3] if start <= ends.shape[1] / 2]
            row(name, *(span([secret_bits(ends[:, at:], each) for at in starts], ",.0f") for each in schemes))


def main():
    tables = {table.__name__: table for table in (runs, probes, keys, traces)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--rho", type=float, nargs="+", default=RHOS)
    parser.add_argument("--scheme", nargs="+")
    parser.add_argument("--periods", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--traces", type=Path, default=Path("../shared/traces"), help="their folder")
    parser.add_argument("--only", default="", help="part of a trace's name")
    args = parser.parse_args()
    tables[args.table](args)


if __name__ == "__main__":
    main()

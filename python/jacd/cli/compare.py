"""jacd compare"""

from __future__ import annotations

import argparse
from functools import partial
from itertools import groupby
from operator import itemgetter

from ..errors import require
from ..keys.schemes.custom_file import named_scheme
from ..keys.schemes.registry import SCHEMES
from ..recordings.pair import RecordedPair
from ..sweeps.grid import SchemeChoice, schemes_by_name, takes_levels
from ..sweeps.rows import AnyRows, setting_text
from ..sweeps.sweep import sweep
from ..sweeps.trial import count_key
from ..sweeps.workers import run_jobs
from ..text.digits import ESTIMATED, decimals_for, fixed
from ..text.results import Result
from ..text.table import Table, table_of
from . import inputs, options
from .keygen import key_options, samples_of
from .output import show

EXAMPLE = """\
jacd compare alice.csv bob.csv --plot schemes.png
jacd compare --rho 0.84,0.95,0.99 --scheme examples/my_quantizer.py:swings --plot schemes.pdf"""
Schemes = dict[str, SchemeChoice]
_BITS = {"raw_bits": "raw bits", "leaked_bits": "disclosed bits", "secret_bits": "secret bits"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser, optional=True)
    parser.add_argument(
        "--levels", type=options.count, help="2 to 8 (default: each scheme's better of 2 and 4)"
    )
    parser.add_argument(
        "--scheme",
        action="append",
        default=[],
        metavar="FILE.py:function",
        help="rank your own quantizer beside the built-in ones; may be given several times",
    )
    options.add_epsilon(parser)
    options.add_workers(parser)
    options.add_plot(parser)
    options.add_json(parser)
    add = parser.add_argument_group("a simulated sweep, when no recording is given").add_argument
    add("--rho", type=options.numbers, default=[0.7, 0.84, 0.9, 0.95, 0.98, 0.99], help="values to sweep")
    add(
        "--doppler",
        type=float,
        default=1.0,
        metavar="HZ",
        help="default: 1; the sample rate is then 20 times it",
    )
    add("--snr-db", type=float, help="default: no noise")
    add("--samples", type=options.count, default=400_000, help="for each rho (default: 4e5)")
    add("--seed", type=int, default=1, help="default: 1")


def _on_recording(args: argparse.Namespace, pair: RecordedPair, schemes: Schemes) -> list[Result]:
    ends, settings = (samples_of(pair.alice), samples_of(pair.bob)), key_options(args, pair)
    jobs = [
        partial(
            count_key,
            *ends,
            **{**settings, "scheme": each, "levels": args.levels if takes_levels(each) else None},
        )
        for each in schemes.values()
    ]
    rate = pair.sample_rate
    return [
        {"rho": None, "scheme": name, **key, "secret_rate": rate and key["secret_bits"] * rate / len(pair)}
        for name, key in zip(schemes, run_jobs(jobs, workers=args.workers))
    ]


def _on_simulations(args: argparse.Namespace, schemes: Schemes) -> list[Result]:
    require(not args.eve, "--eve goes with a recording")
    names = ("rho", "snr_db", "sample_rate", "levels", "doppler", "samples", "seed", "epsilon", "workers")
    rows: AnyRows = sweep(**{name: getattr(args, name) for name in names}, scheme=schemes, repeats=1)
    return [
        {
            "rho": row["rho"],
            "scheme": row["scheme"],
            "reason": row["reason"],
            **{name: round(row[name]) for name in _BITS},
            "secret_rate": row["secret_rate"],
        }
        for row in rows
    ]


def _verdict(trials: list[list[Result]]) -> str:
    losses = []
    for rows in trials:
        best = max(rows, key=itemgetter("secret_bits"))
        jacd = next(row for row in rows if row["scheme"] == "jacd")
        if best["secret_bits"] > jacd["secret_bits"]:
            place = "" if best["rho"] is None else f" at rho = {best['rho']:g}"
            losses.append(f"to {best['scheme']}{place} ({jacd['secret_bits']} against {best['secret_bits']})")
    if losses:
        return f"JACD balance loses on secret bits: {'; '.join(losses)}."
    made = any(row["secret_bits"] for rows in trials for row in rows)
    return (
        "No scheme gives more secret bits than JACD balance here." if made else "No scheme gives a key here."
    )


def _table(rows: list[Result]) -> Table:
    decimals = decimals_for(max(row["secret_rate"] or 0 for row in rows), ESTIMATED)
    cells = [
        {
            "scheme": row["scheme"],
            "rho": setting_text("rho", row["rho"]) if row["rho"] is not None else "-",
            **{label: str(row[name]) for name, label in _BITS.items()},
            "secret rate (bit/s)": fixed(row["secret_rate"], decimals),
            "why no key": (row["reason"] or "-").partition(":")[0],
        }
        for row in rows
    ]
    return table_of("Schemes, one key each", cells)


def run(args: argparse.Namespace) -> None:
    options.check_outputs(args, args.plot)
    schemes, warnings = schemes_by_name([*SCHEMES, "auto", *map(named_scheme, args.scheme)]), []
    if args.alice:
        pair = inputs.pair_from(args)
        rows, warnings = _on_recording(args, pair, schemes), pair.remarks.warnings
    else:
        rows = _on_simulations(args, schemes)
    if args.plot:
        from ..report.plots.base import save
        from ..report.plots.key import schemes_plot

        save(schemes_plot(rows, None if args.alice or args.snr_db is not None else args.doppler), args.plot)
    verdict = _verdict([list(trial) for _, trial in groupby(rows, itemgetter("rho"))])
    show(args, {"results": rows, "verdict": verdict, "warnings": warnings}, [_table(rows)], [verdict])

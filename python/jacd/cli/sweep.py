"""jacd sweep"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..errors import require
from ..files import check_output
from ..sweeps.grid import AXES, NAMES
from ..sweeps.rows import describe, sweep_tables
from ..sweeps.sweep import DEFAULT_REPEATS, DEFAULT_SAMPLES, sweep
from . import options
from .output import show

EXAMPLE = """\
jacd sweep --rho 0.84,0.95,0.99 --scheme jacd,equiprobable --csv rows.csv --plot rows.pdf
jacd sweep --snr-db 10,20,30,none --k-factor 0,3 --levels 2,4,16 --no-keys --resume trials.jsonl"""


def _numbers_or_none(text: str) -> list[float | None]:
    return [None if part.strip().lower() == "none" else options.numbers(part)[0] for part in text.split(",")]


def _schemes(text: str) -> list[str]:
    """A list, unless the commas are part of one file's name."""
    return [text] if Path(text.rpartition(":")[0]).is_file() else [part.strip() for part in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the grid; each takes a list such as 0.84,0.95").add_argument
    add("--rho", type=options.numbers, help="power correlation of the two channels (default: 0.84)")
    add(
        "--snr-db",
        type=_numbers_or_none,
        metavar="DB",
        help="none is no noise, the default; write --snr-db=-5,0 if the first is negative",
    )
    add(
        "--k-factor",
        type=options.numbers,
        metavar="K",
        help="line of sight over scatter, not in dB (default: 0)",
    )
    add("--sample-rate", type=options.numbers, metavar="HZ", help="default: 20 times the Doppler")
    add("--levels", type=_numbers_or_none, help="number of bins; none lets the key choose (default: 4)")
    add(
        "--scheme",
        type=_schemes,
        action="extend",
        help=f"{', '.join(NAMES)}, or FILE.py:function (default: jacd)",
    )
    add = parser.add_argument_group("each point").add_argument
    add("--doppler", type=float, default=1.0, metavar="HZ", help="maximum Doppler shift (default: 1)")
    add(
        "--samples", type=options.count, default=DEFAULT_SAMPLES, help="in each repeat (default: %(default)s)"
    )
    add(
        "--repeats",
        type=options.count,
        default=DEFAULT_REPEATS,
        help="independent channels (default: %(default)s)",
    )
    add("--seed", type=int, default=1, help="default: 1")
    add("--no-keys", action="store_true", help="raw figures only, which is much faster")
    options.add_epsilon(parser)
    options.add_workers(parser)
    parser.add_argument(
        "--resume", metavar="FILE", help="keep finished trials here, and skip those that are there"
    )
    parser.add_argument("--csv", metavar="FILE.csv", help="write one row for each point, with every column")
    options.add_plot(parser)
    parser.add_argument(
        "--against", choices=AXES, help="the plot's x axis (default: the one with most values)"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.resume, args.csv, args.plot) if path]
    require(
        len({Path(path).resolve() for path in outputs}) == len(outputs),
        "--resume, --csv and --plot each need a file of their own",
    )
    for path in outputs:
        check_output(path, [scheme.rpartition(":")[0] for scheme in args.scheme or () if ":" in scheme])
    rows = sweep(
        **{axis: values for axis in AXES if (values := getattr(args, axis))},
        **{name: getattr(args, name) for name in ("doppler", "samples", "repeats", "seed", "epsilon")},
        keys=not args.no_keys,
        resume=args.resume,
        workers=args.workers,
    )
    if args.csv:
        rows.to_csv(args.csv)
    if args.plot:
        from ..report.plots.base import save
        from ..report.plots.sweep import overview_plot

        save(overview_plot(rows, args.against), args.plot)
    show(args, {"results": rows}, sweep_tables(rows), [describe(rows)])

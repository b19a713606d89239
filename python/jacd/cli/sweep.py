"""jacd sweep"""

from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path

from ..errors import number, require
from ..files import check_output
from ..sweeps.grid import AXES, NAMES, file_of
from ..sweeps.rows import QUANTITIES, AnyRows, describe, read_rows, sweep_tables
from ..sweeps.sweep import DEFAULT_REPEATS, DEFAULT_SAMPLES, Interrupted, sweep
from ..text.table import printable
from . import options
from .output import show

EXAMPLE = """\
jacd sweep --rho 0.84,0.95,0.99 --scheme jacd,equiprobable --csv rows.csv --plot rows.pdf
jacd sweep --snr-db 0:30:5,none --k-factor 0,3 --levels 2,4,16 --no-keys --resume trials.jsonl
jacd sweep --from-csv rows.csv --quantity secret_rate --plot figure.pdf"""


def _numbers_or_none(text: str) -> list[float | None]:
    values: list[float | None] = []
    for part in text.split(","):
        values += [None] if part.strip().lower() == "none" else options.numbers(part)
    return values


def _schemes(text: str) -> list[str]:
    """A list, unless the commas are part of one file's name."""
    return [text] if Path(file_of(text)).is_file() else [part.strip() for part in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the grid; each takes a list such as 0.84,0.95, or FIRST:LAST:STEP"
    ).add_argument
    add("--rho", type=options.numbers, help="power correlation of the two channels (default: 0.84)")
    add("--snr-db", type=_numbers_or_none, metavar="DB", help="none is no noise, the default")
    add(
        "--k-factor",
        type=options.numbers,
        metavar="K",
        help="line of sight over scatter, not in dB (default: 0)",
    )
    add("--sample-rate", type=options.numbers, metavar="HZ", help="default: 20 times the Doppler")
    add("--levels", type=_numbers_or_none, help="bins (default: each key's own choice; without keys, 4)")
    add(
        "--scheme",
        type=_schemes,
        action="extend",
        help=f"{', '.join(NAMES)}, or FILE.py:function; NAME= before one names it (default: jacd)",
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
    parser.add_argument(
        "--quantity", choices=QUANTITIES, help="plot only this, a journal's column wide and legible in grey"
    )
    parser.add_argument("--width", type=float, metavar="INCHES", help="of that plot (default: 3.5)")
    parser.add_argument("--from-csv", metavar="FILE.csv", help="simulate nothing, and plot these saved rows")
    options.add_json(parser)


def _plot(args: argparse.Namespace, rows: AnyRows) -> None:
    from ..report.plots.base import save
    from ..report.plots.sweep import COLUMN_WIDTH, PRINT_DPI, overview_plot, quantity_plot

    if args.quantity:
        save(
            quantity_plot(rows, args.quantity, args.against, args.width or COLUMN_WIDTH), args.plot, PRINT_DPI
        )
    else:
        save(overview_plot(rows, args.against), args.plot)


def run(args: argparse.Namespace) -> None:
    for path in options.distinct_outputs(args, "resume", "csv", "plot"):
        check_output(path, filter(None, [args.from_csv, *map(file_of, args.scheme or ())]))
    require(args.plot or not (args.quantity or args.from_csv), "--quantity and --from-csv need --plot FILE")
    if args.width is not None:
        require(args.quantity, "--width goes with --quantity")
        number("--width, in inches,", args.width, 2, 20)
    grid = {axis: values for axis in AXES if (values := getattr(args, axis))}
    if args.from_csv:
        require(
            not (grid or args.csv or args.resume), "--from-csv plots all the saved rows, and runs no sweep"
        )
        rows = read_rows(args.from_csv)
        _plot(args, rows)
        return show(args, {"results": rows, "warnings": []}, [], [f"wrote {args.plot}"])
    require(not (args.no_keys and args.quantity == "secret_rate"), "--no-keys leaves no secret rate to plot")
    try:
        rows = sweep(
            **grid,
            **{name: getattr(args, name) for name in ("doppler", "samples", "repeats", "seed", "epsilon")},
            keys=not args.no_keys,
            resume=args.resume,
            workers=args.workers,
        )
    except Interrupted as stop:
        command = shlex.join(["jacd", *args.words, *([] if args.resume else ["--resume", stop.path])])
        print(f"jacd: interrupted; {stop.kept}. To resume, run:\n{printable(command)}", file=sys.stderr)
        raise
    if args.csv:
        rows.to_csv(args.csv)
    if args.plot:
        _plot(args, rows)
    return show(args, {"results": rows, "warnings": rows.warnings}, sweep_tables(rows), [describe(rows)])

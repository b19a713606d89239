"""jacd compare"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from ..channel.fading import JakesChannel
from ..errors import positive, require, whole
from ..files import check_output
from ..keys.samples import MAX_SAMPLES
from ..sweeps.compare import ALL_SCHEMES, compare
from ..sweeps.comparison import Comparison, SchemeRow, notes_of, tables_of, warnings_of
from ..sweeps.grid import SchemeChoice, file_of, schemes_by_name
from ..sweeps.sweep import OVERSAMPLING
from ..text.results import describe_key_length
from ..theory.link import Link
from . import inputs, options
from .keygen import add_model, key_options, samples_of
from .output import show

EXAMPLE = """\
jacd compare alice.csv bob.csv --eve eve.csv --csv table.csv --latex table.tex
jacd compare --rho 0.84,0.95,0.99 --scheme ours=examples/my_quantizer.py:swings --plot schemes.pdf"""
Schemes = dict[str, SchemeChoice]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser, optional=True)
    add_model(parser)
    parser.add_argument(
        "--levels", type=options.count, help="2 to 8 (default: each scheme's better of 2 and 4)"
    )
    parser.add_argument(
        "--scheme",
        action="append",
        default=[],
        metavar="[NAME=]FILE.py:function",
        help="rank your own quantizer beside the built-in ones; may be given several times",
    )
    options.add_epsilon(parser)
    options.add_workers(parser)
    parser.add_argument("--csv", metavar="FILE.csv", help="write a row for each scheme, with all digits")
    parser.add_argument("--latex", metavar="FILE.tex", help="write the tables, for \\input")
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
    add("--eve-rho", type=float, help="adds an Eve whose power correlates so with Alice's")
    add("--samples", type=options.count, default=400_000, help="for each rho (default: 4e5)")
    add("--seed", type=int, default=1, help="default: 1")


def _on_simulations(args: argparse.Namespace, schemes: Schemes) -> Comparison:
    require(not args.public, "--public goes with a recording")
    require(not args.eve, "--eve goes with a recording; a simulated link takes --eve-rho")
    rate = OVERSAMPLING * positive("doppler", args.doppler) if args.sample_rate is None else args.sample_rate
    samples, rows = whole("samples", args.samples, 1, MAX_SAMPLES), Comparison()
    links = {rho: Link(rho, args.doppler, rate, args.snr_db) for rho in args.rho}
    for rho, link in links.items():
        alice, bob, *eve = JakesChannel(link, args.seed, eve_rho=args.eve_rho).generate(samples)
        settings = {
            "levels": args.levels,
            "epsilon": args.epsilon,
            "paths": args.paths,
            "workers": args.workers,
        }
        found = compare(alice, bob, scheme=schemes, sample_rate=rate, eve=eve, **settings)
        rows.extend({**row, "rho": rho} for row in found)
    return rows


def _verdict(trials: Sequence[Sequence[SchemeRow]]) -> str:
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


def run(args: argparse.Namespace) -> None:
    outputs = options.distinct_outputs(args, "csv", "latex", "plot")
    options.check_outputs(args, *outputs)
    for path in outputs:
        check_output(path, filter(None, map(file_of, args.scheme)))
    schemes, warnings = schemes_by_name([*ALL_SCHEMES, *args.scheme]), []
    if args.alice:
        require(args.eve_rho is None, "--eve-rho goes with a simulated link; a recording takes --eve")
        pair = inputs.pair_from(args)
        ends, settings = (samples_of(pair.alice), samples_of(pair.bob)), key_options(args, pair)
        rows = compare(*ends, scheme=schemes, sample_rate=pair.sample_rate, workers=args.workers, **settings)
        warnings = pair.remarks.warnings
    else:
        rows = _on_simulations(args, schemes)
    if args.csv:
        rows.to_csv(args.csv)
    if args.latex:
        rows.to_latex(args.latex)
    if args.plot:
        from ..report.plots.base import save
        from ..report.plots.key import schemes_plot

        save(schemes_plot(rows, None if args.alice or args.snr_db is not None else args.doppler), args.plot)

    trials = [list(trial) for _, trial in groupby(rows, itemgetter("rho"))]
    verdict, shared = _verdict(trials), rows[0]["shared_information"] if len(trials) == 1 else None
    notes = [verdict, *notes_of(rows)]
    if shared and not any(row["secret_bits"] for row in rows):
        notes.insert(2, f"By that, {describe_key_length(shared, rows[0]['sample_rate'])}.")
    result = {
        "results": rows,
        "verdict": verdict,
        "shared_information": shared,
        "warnings": [*warnings, *warnings_of(rows)],
    }
    show(args, result, tables_of(rows), [*notes, *(f"wrote {path}" for path in outputs)])

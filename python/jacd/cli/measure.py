"""jacd measure"""

from __future__ import annotations

import argparse
from dataclasses import asdict

from ..analysis.empirical import design_from_recording
from ..analysis.measure import PASSES, analyse
from ..analysis.models import MODELS, check_choice
from ..errors import require
from ..text.progress import progress_bar
from ..text.results import measurement, measurement_notes
from ..theory.design import BALANCES, Design
from ..theory.link import Link
from . import inputs, options
from .output import show

EXAMPLE = """\
jacd measure alice.sigmf-meta bob.sigmf-meta --report report.html
jacd measure both.csv --unit db --sample-rate 10 --balance sampled"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser)
    options.add_design(parser, (*BALANCES, "measured"))
    parser.add_argument(
        "--model",
        choices=MODELS,
        default="auto",
        help="what predicts; windows is Rice for every 200 samples (default: the simplest that holds)",
    )
    parser.add_argument(
        "--spacing", type=float, metavar="HZ", help="between subcarriers, for a coherence bandwidth in Hz"
    )
    parser.add_argument("--report", metavar="FILE.html", help="write a self-contained page")
    options.add_json(parser)


def _given_design(args: argparse.Namespace) -> Design | None:
    """That of --design or --thresholds. Bad flags are refused here, before a long pass over the files."""
    overrides = options.link_flags(args)
    check_choice(args.model, overrides)
    if args.thresholds or args.design:
        return options.design_from(args, overrides)
    options.design_from(argparse.Namespace(**{**vars(args), "balance": "uniform", "guard": 0}), overrides)
    return None


def run(args: argparse.Namespace) -> None:
    options.check_outputs(args, args.report, args.save_design)
    design, validation = _given_design(args), None
    pair = inputs.pair_from(args, for_key=False)
    require(args.doppler is None or pair.sample_rate, "--doppler is in Hz, so it needs --sample-rate too")
    if design is None and args.balance == "measured":
        design, validation = design_from_recording(pair, args.levels, args.r_max, args.guard)

    def for_link(link: Link) -> Design:
        return options.design_from(args, asdict(link))

    with progress_bar(PASSES * len(pair)) as progress:
        analysis = analyse(
            pair,
            design or for_link,
            options.link_flags(args),
            progress,
            model=args.model,
            spacing=args.spacing,
        )
    result = analysis.result
    if validation:
        result["validation"] = validation
    options.keep_design(args, analysis.design)
    if args.report:
        from ..report.html.measure import write_measure_report

        write_measure_report(args.report, analysis, args.words)
    show(args, dict(result), measurement(result), measurement_notes(result))

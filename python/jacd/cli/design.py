"""jacd design"""

from __future__ import annotations

import argparse

from ..report.tables import describe
from ..text.digits import significant
from ..text.results import comparison
from ..theory.design import probe_rate
from ..theory.prediction import predict
from . import options
from .output import show

EXAMPLE = """\
jacd design --rho 0.84 --levels 4
jacd design --rho 0.95 --doppler 10 --sample-rate 200 --snr-db 20 --save-design design.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_design(parser)
    options.add_sample_rate(parser, "continuous time, at a Doppler of 1 Hz")
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    design = options.design_from(args, {**options.link_flags(args), "sample_rate": args.sample_rate})
    theory = predict(design)
    options.keep_design(args, design)
    rate = probe_rate(design.link)
    advice = (
        f"probe about {significant(rate, 2)} times a second, twice for each JACD of four bins; "
        "faster probes add little to a key, except by averaging noise away"
    )
    show(args, {**theory, "probe_rate": rate}, comparison(theory, None), [describe(design), advice])

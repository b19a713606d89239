"""jacd simulate"""

from __future__ import annotations

import argparse
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace

import numpy as np

from ..design_file import load_design
from ..errors import FileError, JacdError, require, whole
from ..files import atomic, write_text
from ..recordings.sigmf_files import DATA, META, sigmf_metadata
from ..report import tables
from ..theory.link import Link
from . import options
from .output import show

_OVERSAMPLING = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_design(parser)
    options.add_sample_rate(parser, "200 times the Doppler, which is 100 Hz unless given")
    parser.add_argument("--samples", type=options.count, default=50_000_000, help="default: 5e7")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--save", metavar="PREFIX", help="write SigMF recordings PREFIX-alice and PREFIX-bob")
    parser.add_argument(
        "--eve-rho", type=float, help="with --save, also PREFIX-eve, so correlated with Alice"
    )
    options.add_json(parser)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output, which belongs to the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def run(args: argparse.Namespace) -> None:
    stored = load_design(args.design).link if args.design else Link(doppler=100.0)
    link = replace(stored, **options.link_flags(args))
    rate = (
        (link.sample_rate or _OVERSAMPLING * max(link.doppler))
        if args.sample_rate is None
        else args.sample_rate
    )
    design = options.design_from(args, asdict(replace(link, sample_rate=rate)))
    samples = whole("samples", args.samples, 1, 2**62)
    require(
        args.eve_rho is None or args.save, "--eve-rho only changes what --save writes, so it needs --save"
    )
    ends = ["alice", "bob", "eve"][: 2 + (args.eve_rho is not None)] if args.save else []
    model = {**asdict(design.link), "seed": args.seed, "eve_rho": args.eve_rho}
    metadata = {
        f"{args.save}-{end}": sigmf_metadata(
            rate, f"Simulated Jakes fading at {end.title()}", {**model, "end": end}
        )
        for end in ends
    }
    options.check_outputs(
        args, args.save_design, *(stem + suffix for stem in metadata for suffix in (META, DATA))
    )
    try:
        from ..blocks.simulation import Simulation
    except ImportError as error:
        raise JacdError(f"simulate needs GNU Radio ({error}); jacd doctor says how to get it") from None

    logging.getLogger("jacd").setLevel(logging.ERROR)  # the meter's warning is in the result
    with ExitStack() as stack, _stdout_to_stderr():
        scratch = [stack.enter_context(atomic(stem + DATA)) for stem in metadata]
        totals = Simulation(design, samples, args.seed, args.eve_rho, scratch).measure()
        if any(path.stat().st_size != samples * np.complex64().itemsize for path in scratch):
            raise FileError(f"the recordings {args.save}-* could not be written whole; is the disk full?")
    for stem, text in metadata.items():
        write_text(stem + META, text)
    options.keep_design(args, design)

    theory, measured = totals["theory"], totals["cumulative"]
    warnings = list(theory["warnings"])
    if (fewest := min(measured["runs"])) < 1000:
        warnings.append(f"few runs: one bin has only {fewest}, so its mean is rough; raise --samples")
    saved = [stem + META for stem in metadata]
    result = {
        "thresholds": theory["thresholds"],
        "theory": theory,
        "measured": measured,
        "saved": saved,
        "warnings": warnings,
    }
    notes = [
        tables.describe(design),
        f"{samples} samples, seed {args.seed}",
        *(f"wrote {path}" for path in saved),
    ]
    show(args, result, tables.comparison(theory, measured), notes)

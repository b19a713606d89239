"""jacd figures"""

from __future__ import annotations

import argparse

from ..errors import whole
from ..files import make_folder, to_json, write_text
from ..provenance import versions
from . import options

EXAMPLE = """\
jacd figures --out figures --format pdf,svg
jacd figures --rice --samples 3e7"""


def _formats(text: str) -> list[str]:
    kinds = list(dict.fromkeys(text.lower().split(",")))
    if not set(kinds) <= set(options.PICTURE_FORMATS):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(options.PICTURE_FORMATS)}, not {text!r}")
    return kinds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", default="figures", help="default: figures")
    parser.add_argument(
        "--samples", type=options.count, default=10_000_000, help="for each rho (default: 1e7)"
    )
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--rice", action="store_true", help="draw JACD against the K factor instead")
    parser.add_argument(
        "--format", type=_formats, default=["png"], help="png, pdf, svg, or a list of them (default: png)"
    )
    options.add_workers(parser)


def run(args: argparse.Namespace) -> None:
    from ..report.plots.paper_figures import write_figures
    from ..report.plots.rice_figure import write_rice_figure

    samples, seed = whole("samples", args.samples, 100_000, 200_000_000), whole("seed", args.seed)
    write = write_rice_figure if args.rice else write_figures
    folder = make_folder(args.out)
    for path in write(folder, samples, seed, args.format, args.workers):
        print(path)
    # Beside the tables and not in them, so that those which hold only numbers still do.
    write_text(folder / "versions.json", to_json(versions()) + "\n")
    print(folder / "versions.json")

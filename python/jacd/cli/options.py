"""Flags that several subcommands share."""

from __future__ import annotations

import argparse
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..design_file import LinkChanges, choose_design, save_design
from ..errors import require
from ..files import check_output
from ..keys.result import DEFAULT_EPSILON
from ..theory.design import BALANCES, Design
from ..theory.link import Link

PICTURE_FORMATS = ("png", "pdf", "svg")
_MOST_STEPS = 1000


def _range(text: str) -> list[float]:
    """FIRST:LAST:STEP, with both ends. It counts in decimals, so that 0.1:0.3:0.1 ends on 0.3."""
    first, last, step = map(Decimal, text.split(":"))
    if not (step and 1 <= (steps := (last - first) / step) <= _MOST_STEPS):
        raise argparse.ArgumentTypeError(
            f"the range {text} must be FIRST:LAST:STEP, as in 0:30:5, with 1 to {_MOST_STEPS} steps"
        )
    return [float(first + index * step) for index in range(int(steps) + 1)]


def numbers(text: str) -> list[float]:
    try:
        return [each for part in text.split(",") for each in (_range(part) if ":" in part else [float(part)])]
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers such as 0,0.5,1, or a range such as 0:30:5"
        ) from None


def per_end(text: str) -> float | list[float]:
    values = numbers(text)
    return values[0] if len(values) == 1 else values


def count(text: str) -> int:
    """A whole number, which may be written as 3e7."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)


def picture(text: str) -> str:
    if Path(text).suffix.lower().lstrip(".") not in PICTURE_FORMATS:
        raise argparse.ArgumentTypeError(f"a plot is saved as .png, .pdf or .svg, not as {Path(text).name}")
    return text


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=picture, metavar="FILE", help="draw the result, as .png, .pdf or .svg")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=count, metavar="N", help="processes (default: one for each core)")


def add_epsilon(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--epsilon",
        type=float,
        default=DEFAULT_EPSILON,
        help="a key's allowed distance from uniform (default: %(default)g)",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print strict JSON and nothing else")


def add_design(parser: argparse.ArgumentParser, balances: tuple[str, ...] = BALANCES) -> None:
    add = parser.add_argument_group("design").add_argument
    add("--rho", type=float, help="power correlation of the two channels (default: 0.84, or as fitted)")
    add(
        "--k-factor",
        type=float,
        metavar="K",
        help="line of sight over scattered power, as a ratio, not in dB (default: 0, or as fitted)",
    )
    add("--levels", type=count, default=4, help="number of bins, 2 to 256 (default: 4)")
    add("--r-max", type=float, default=2.5, help="top threshold, in RMS (default: 2.5)")
    add(
        "--balance",
        choices=balances,
        default="jacd",
        help="what is equal across the bins; jacd is how long both ends stay in one (default: jacd)",
    )
    add("--thresholds", type=numbers, metavar="0,..,2.5", help="use these instead of designing")
    add("--guard", type=float, default=0.0, help="width dropped around each inner threshold, in RMS")
    add("--doppler", type=per_end, metavar="HZ[,HZ]", help="maximum Doppler, for both ends or for each")
    add(
        "--snr-db", type=per_end, metavar="DB[,DB]", help="white receiver noise (default: none, or as fitted)"
    )
    add("--design", metavar="FILE", help="load thresholds, guard and link from a design file")
    add("--save-design", metavar="FILE", help="write the design that was used")


def add_sample_rate(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help=f"default: {default}")


def link_flags(args: argparse.Namespace) -> dict[str, Any]:
    flags = {"rho": args.rho, "doppler": args.doppler, "snr_db": args.snr_db, "k_factor": args.k_factor}
    return {name: value for name, value in flags.items() if value is not None}


def design_from(args: argparse.Namespace, link: LinkChanges, fallback: Link | None = None) -> Design:
    return choose_design(
        link, args.levels, args.r_max, args.balance, args.guard, args.thresholds, args.design, fallback
    )


def keep_design(args: argparse.Namespace, design: Design) -> None:
    if args.save_design:
        check_outputs(args, args.save_design)
        save_design(design, args.save_design)


def distinct_outputs(args: argparse.Namespace, *flags: str) -> list[str]:
    """The files that those flags name."""
    paths = [path for flag in flags if (path := getattr(args, flag))]
    require(
        len({Path(path).resolve() for path in paths}) == len(paths),
        f"{', '.join(f'--{flag}' for flag in flags)} each need a file of their own",
    )
    return paths


def check_outputs(args: argparse.Namespace, *outputs: Any) -> None:
    """Refuse outputs that would replace an input, or the other half of a SigMF pair."""
    inputs = [
        path
        for name in ("alice", "bob", "design", "psk_file", "recording")
        if (path := getattr(args, name, None))
    ]
    inputs += getattr(args, "eve", None) or ()
    inputs += [reader.rpartition(":")[0]] if (reader := getattr(args, "reader", None)) else []
    stems = [path.removesuffix(".sigmf-meta").removesuffix(".sigmf-data") for path in inputs]
    inputs += [stem + suffix for stem in stems for suffix in (".sigmf-meta", ".sigmf-data")]
    inputs += [path + ".hdr" for path in inputs]  # the detached header of a File Meta Sink
    for output in filter(None, outputs):
        check_output(output, inputs)

"""The flags that say how to read a recording."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..recordings.formats.registry import BY_NAME, MAIN_NAMES
from ..recordings.pair import RecordedPair, open_pair
from ..recordings.source import LAYOUTS, NO_PUBLIC, UNITS
from ..text.progress import progress_bar
from .options import add_sample_rate, count

_OPTIONS = (
    *("unit", "format", "columns", "subcarriers", "layout", "missing", "join", "reader"),
    *("sample_rate", "start", "stop", "lag", "average", "detrend", "eve"),
)


def add_format(add: Callable[..., object]) -> None:
    add("--format", choices=BY_NAME, metavar="FORMAT", help=f"{MAIN_NAMES} (default: from the file)")


def add_reading(add: Callable[..., object]) -> None:
    """The flags that concern a file by itself, before it is paired."""
    add("--unit", choices=UNITS, help="what logged values are; neg-db is positive numbers for minus dBm")
    add_format(add)
    add("--reader", metavar="FILE.py:function", help="your own function from a path to named columns")
    add("--columns", default=(), metavar="A,B", help="Alice's and Bob's, by name, node or position from 0")
    add("--subcarriers", metavar="LIST", help="the columns of a wide channel: all, 1-30,35, or names")
    add("--layout", choices=LAYOUTS, help="whether time runs down columns, along rows, or on from row to row")
    add(
        "--missing",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="VALUE",
        help="a mark for a lost probe, besides the usual ones; 'none' turns those off",
    )
    add("--join", metavar="COLUMN", help="pair on this sequence number or time; 'none' pairs in order")


def add_input(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "alice", metavar="ALICE", nargs="?" if optional else None, help="her recording, or one with both ends"
    )
    parser.add_argument("bob", metavar="BOB", nargs="?", help="his recording")
    add_sample_rate(parser, "from the files")
    add = parser.add_argument_group("input").add_argument
    add_reading(add)
    add("--start", metavar="N|Ts", help="the first pair to use, from 0, or a time such as 12.5s")
    add("--stop", metavar="N|Ts", help="the first pair not to use")
    add("--lag", metavar="N|auto", help="move Bob's samples N earlier")
    add("--average", type=count, default=1, metavar="N", help="average the power over blocks of N samples")
    add("--detrend", type=count, metavar="N", help="divide each end by its RMS over a moving window")
    add("--eve", action="append", metavar="FILE", help="an eavesdropper's recording; may be repeated")


def add_public(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--public",
        action="append",
        default=[],
        metavar="COLUMN",
        help="a column that an eavesdropper knows too; may be repeated. Frequency, transmit power, antenna, "
        "data rate and position are found by their names; 'none' turns that off",
    )


@contextmanager
def reading(*paths: str | None) -> Iterator[Callable[[int], object] | None]:
    """A bar for the bytes of the logs that are read."""
    size = sum(os.path.getsize(path) for path in dict.fromkeys(paths) if path and os.path.isfile(path))
    with progress_bar(size, "B") as progress:
        yield progress


def pair_from(args: argparse.Namespace, bob: str | None = None, for_key: bool = True) -> RecordedPair:
    """Only a key needs the public columns, and the warnings about who the ends are."""
    options = {name: getattr(args, name) for name in _OPTIONS}
    options["public"] = getattr(args, "public", ()) if for_key else NO_PUBLIC
    with reading(args.alice, args.bob, *args.eve or ()) as progress:
        pair = open_pair(args.alice, bob or args.bob, **options, progress=progress)
    if for_key:
        pair.remarks.warnings += pair.remarks.key_warnings
    return pair

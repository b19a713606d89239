"""jacd inspect"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

from ..errors import whole
from ..recordings.cells import HEAD
from ..recordings.inspection import ColumnSummary, Inspection, SeriesSummary, inspect_file
from ..recordings.options import ReadOptions
from ..recordings.pair import listed
from ..text.digits import figure
from ..text.table import Table, printable
from . import inputs, options
from .output import show

_CELL = 40  # characters of a cell that are shown
_SHOWN_COLUMNS, _SHOWN_SUBCARRIERS = 40, 4

EXAMPLE = """\
jacd inspect alice.csv
jacd inspect both.xlsx --columns rssi_a,rssi_b --rows 10"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="FILE", help="one end's recording, or one with both")
    parser.add_argument("--rows", type=options.count, default=5, metavar="N", help="to show (default: 5)")
    inputs.add_reading(parser.add_argument_group("input").add_argument)
    options.add_json(parser)


def _cut(text: str) -> str:
    return printable(text if len(text) <= _CELL else text[: _CELL - 3] + "...")


def _column_row(column: ColumnSummary) -> list[str]:
    role = column["role"] + (f", {column['width']} a row" if column["width"] > 1 else "")
    name = _cut(column["name"] or "")
    return [f"{column['position']} {name}", role, str(column["rows"]), _cut(" | ".join(column["first"]))]


def _levels(series: SeriesSummary, row: int) -> str:
    """A probe's amplitudes in dB."""
    values = series["first"][row] if series["subcarriers"] > 1 else [series["first"][row]]
    shown = [f"{20 * math.log10(value):.2f}" if value > 0 else "-" for value in values[:_SHOWN_SUBCARRIERS]]
    return " ".join(shown) + " ..." * (len(values) > len(shown))


def _tables(found: Inspection) -> Iterator[Table]:
    if columns := found["columns"]:
        title = "Columns" + (
            f", the first {_SHOWN_COLUMNS} of {len(columns)}" * (len(columns) > _SHOWN_COLUMNS)
        )
        rows = list(map(_column_row, columns[:_SHOWN_COLUMNS]))
        yield Table(title, ["column", "holds", "rows", "first cells"], rows)
    if ends := found["series"]:
        rows = [
            ["samples", *(str(end["samples"]) for end in ends)],
            ["subcarriers", *(str(end["subcarriers"]) for end in ends)],
            ["unit", *(end["unit"] for end in ends)],
            ["counter", *(_cut(end["counter"] or "none") for end in ends)],
            ["time", *(_cut(end["time"] or "none") for end in ends)],
            ["sample rate (Hz)", *(figure(end["sample_rate"]) for end in ends)],
        ]
        rows += [
            [f"probe {row} (dB)", *(_levels(end, row) for end in ends)]
            for row in range(min(len(end["first"]) for end in ends))
        ]
        yield Table("Read as", ["", *(["Alice", "Bob"] if len(ends) == 2 else ["one end"] * len(ends))], rows)


def run(args: argparse.Namespace) -> None:
    rows = whole("rows", args.rows, 1, HEAD)
    with inputs.reading(args.recording) as progress:
        how = ReadOptions(
            args.unit, args.format, args.join, tuple(args.missing), args.subcarriers, args.layout, progress
        )
        found = inspect_file(Path(args.recording), listed(args.columns), how, rows)
    show(args, dict(found), _tables(found), [f"{found['file']}: {found['format']}", *found["notes"]])

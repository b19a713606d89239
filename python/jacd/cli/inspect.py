"""jacd inspect"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

from ..errors import whole
from ..recordings.inspection import ColumnSummary, Inspected, SeriesSummary, inspect_file
from ..recordings.pair import listed
from ..recordings.source import ReadOptions
from ..recordings.table.cells import HEAD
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


def _column_row(column: ColumnSummary, rule: str) -> list[str]:
    role = column["role"] + (f", {column['width']} a row" if column["width"] > 1 else "")
    name, first = _cut(column["name"] or ""), _cut(" | ".join(column["first"]))
    return [f"{column['position']} {name}", role, rule, str(column["rows"]), first]


def _levels(series: SeriesSummary, row: int) -> str:
    """A probe's amplitudes in dB."""
    values = series["first"][row] if series["subcarriers"] > 1 else [series["first"][row]]
    shown = [f"{20 * math.log10(value):.2f}" if value > 0 else "-" for value in values[:_SHOWN_SUBCARRIERS]]
    return " ".join(shown) + (" ..." if len(values) > len(shown) else "")


def _tables(inspected: Inspected) -> Iterator[Table]:
    found = inspected.found
    if columns := found["columns"]:
        part = f", the first {_SHOWN_COLUMNS} of {len(columns)}" if len(columns) > _SHOWN_COLUMNS else ""
        rows = list(map(_column_row, columns[:_SHOWN_COLUMNS], inspected.column_rules))
        yield Table(f"Columns{part}", ["column", "holds", "by the rule", "rows", "first cells"], rows)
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
        flags = {
            name: getattr(args, name)
            for name in ("unit", "format", "join", "subcarriers", "layout", "reader")
        }
        how = ReadOptions(**flags, missing=tuple(args.missing), progress=progress)
        inspected = inspect_file(Path(args.recording), listed(args.columns), how, rows)
    found, rules = inspected.found, [f"{what}, by the rule: {rule}" for what, rule in inspected.rules.items()]
    show(
        args,
        dict(found),
        _tables(inspected),
        [f"{found['file']}: {found['format']}", *found["notes"], *rules],
    )

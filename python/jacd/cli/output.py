"""Readable terminal output."""

from __future__ import annotations

import argparse
import shutil
from collections.abc import Iterable, Sequence

from ..files import to_json
from ..provenance import versions
from ..text.results import Result, page_of_text
from ..text.table import Table

_WIDEST = 110  # columns; longer lines of prose are hard to read


def show(
    args: argparse.Namespace, result: Result, tables: Iterable[Table], notes: Sequence[str] = ()
) -> None:
    if args.json:
        print(to_json({**result, "versions": versions()}))
        return
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    print(page_of_text(notes, tables, result.get("warnings", ()), width))

"""What `jacd inspect` says of a file: how it is read, without any analysis."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..errors import JacdError
from ..notices import Notice
from .formats.format import Contents
from .infer.channels import WhichChannel
from .infer.roles import Rule, rules_for
from .reader import pointing_to_reader, read_contents, traces_of
from .remarks import UNCLEAR, Remarks
from .source import OneEndOnly, ReadOptions, Source
from .table.cells import Cells
from .table.columns import Column, Table
from .trace import Trace


class ColumnSummary(TypedDict):
    """`position` is the number for --columns. `first` holds the first cells as the file has them."""

    position: int
    name: str | None
    role: str
    rows: int
    width: int
    first: list[str]


class SeriesSummary(TypedDict):
    """One end's measurement. `first` holds its first amplitudes, a list for each probe if it is wide."""

    name: str
    samples: int
    subcarriers: int
    unit: str
    counter: str | None
    time: str | None
    sample_rate: float | None
    first: list[Any]


class Inspection(TypedDict):
    file: str
    format: str
    columns: list[ColumnSummary]
    series: list[SeriesSummary]
    notes: list[str]
    warnings: list[Notice]


class Inspected(NamedTuple):
    """The JSON, and the names of the rules that won: for each column, and for each other guess."""

    found: Inspection
    column_rules: list[str]
    rules: dict[str, str]


def _first_cells(column: Column, rows: int) -> list[str]:
    if isinstance(column.data, Cells):
        return [cell.strip() for cell in column.data.head[:rows]]
    if column.data.ndim == 1:
        return [f"{value:.15g}" for value in column.data[:rows].tolist()]
    return [" ".join(f"{value:.4g}" for value in row[:3].tolist()) + " ..." for row in column.data[:rows]]


def _columns(rules: dict[Column, Rule], rows: int) -> list[ColumnSummary]:
    return [
        {
            "position": at if column.position is None else column.position,
            "name": column.name if column.named else None,
            "role": rule.role,
            "rows": len(column),
            "width": column.width,
            "first": _first_cells(column, rows),
        }
        for at, (column, rule) in enumerate(rules.items())
    ]


def _series(trace: Trace, rows: int) -> SeriesSummary:
    return {
        "name": trace.name,
        "samples": trace.length,
        "subcarriers": trace.width,
        "unit": trace.unit,
        "counter": trace.counter.name if trace.counter else None,
        "time": trace.clock.name if trace.clock else None,
        "sample_rate": trace.sample_rate,
        "first": np.asarray(trace.amplitude(0, rows), float).tolist(),
    }


def _ends(source: Source, contents: Contents) -> list[Trace]:
    """As both ends if the file can be read so, else as one; else what stands in the way is a warning."""
    problems = []
    for count in [len(source.wanted)] if source.wanted else [2, 1]:
        try:
            traces = traces_of(trial := source.on_trial(), contents, count)
        except JacdError as error:
            problems.append(error)
        else:
            source.remarks.extend(trial.remarks)
            return traces
    problem = min(problems, key=lambda problem: isinstance(problem, OneEndOnly))
    if not isinstance(contents, Table) and not isinstance(problem, WhichChannel):
        raise problem
    source.warn(UNCLEAR, str(problem))
    return []


def inspect_file(path: Path, wanted: Sequence[str], options: ReadOptions, rows: int) -> Inspected:
    """A file's format, columns and ends, each with its first `rows`."""
    source = Source(path, options, remarks := Remarks(), wanted)
    with pointing_to_reader(source):
        contents = read_contents(source)
    traces = _ends(source, contents)
    rules = rules_for(contents.columns) if isinstance(contents, Table) else {}
    found: Inspection = {
        "file": str(path),
        "format": contents.description if isinstance(contents, Table) else contents[0].description,
        "columns": _columns(rules, rows),
        "series": [_series(trace, rows) for trace in traces],
        "notes": list(dict.fromkeys(remarks.notes)),
        "warnings": list(dict.fromkeys(remarks.warnings)),
    }
    return Inspected(found, [rule.name for rule in rules.values()], remarks.rules)

"""Columns that belong together: I and Q as one complex column, and subcarriers as one matrix."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import FileError, ParameterError
from ..source import ALL_SUBCARRIERS, IQ, Source
from ..table.columns import MAX_SUBCARRIERS, Column, check_size, find, is_signed, listing
from ..table.names import IMAGINARY_PARTS, NODE_WORDS, REAL_PARTS, tokens, words

LEAST_SUBCARRIERS = 4  # fewer columns are more likely Alice, Bob and Eve
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})|(\d{0,9}):(\d{0,9})(?::([1-9]\d{0,8}))?|(\d{1,9})")
_SAMPLED_ROWS, _FEWEST_ROWS = 2000, 10


def is_by_number(choice: str) -> bool:
    return all(_RANGE.fullmatch(part.strip()) for part in choice.split(","))


def chosen_numbers(choice: str | None, width: int, where: object) -> list[int]:
    """The numbers that --subcarriers names, among `width`: 1-30 with its end, or 1:31 as in Python."""
    if choice in (None, ALL_SUBCARRIERS):
        return list(range(width))
    numbers: list[int] = []
    for part in str(choice).split(","):
        match = _RANGE.fullmatch(part.strip())
        if match is None:
            raise ParameterError(f"subcarriers must be 'all', or numbers such as 1-30,35, not {part!r}")
        first, last, start, stop, step, single = match.groups()
        if first or single:
            start, stop = first or single, int(last or single) + 1
        span = range(int(start or 0), int(stop or width), int(step or 1))
        if not span or span[-1] >= width:
            raise FileError(
                f"--subcarriers names {part.strip()}, and those of {where} run from 0 to {width - 1}"
            )
        numbers += span
    return list(dict.fromkeys(numbers))


def _complex(real: Column, imaginary: Column) -> Column:
    name = f"{real.name} and {imaginary.name}"
    where = real.where.replace(repr(real.name), repr(name))
    values = [part.matrix() if part.is_wide else part.strict_numbers() for part in (real, imaginary)]
    return replace(real, name=name, where=where, data=values[0] + 1j * values[1])


def _interleaved(column: Column) -> Column:
    parts = column.matrix()
    if parts.shape[1] % 2:
        raise FileError(
            f"{column.where} has {parts.shape[1]} numbers a row, which cannot be pairs of I and Q"
        )
    gains = parts[:, ::2] + 1j * parts[:, 1::2]
    return replace(column, data=gains if gains.shape[1] > 1 else gains[:, 0])


def _named_parts(columns: list[Column]) -> list[tuple[Column, Column]]:
    parts = REAL_PARTS | IMAGINARY_PARTS
    reals = {tokens(c.name) - parts: c for c in columns if words(c.name) & REAL_PARTS}
    return [
        (real, column)
        for column in columns
        if words(column.name) & IMAGINARY_PARTS and (real := reals.get(tokens(column.name) - parts))
        if real is not column and (len(real), real.width) == (len(column), column.width)
    ]


def _are_two_signed(columns: list[Column]) -> bool:
    return len(columns) == 2 and all(not c.named and c.width == 1 and is_signed(c.head) for c in columns)


def _merged(columns: list[Column], pairs: list[tuple[Column, Column]]) -> list[Column]:
    merged, absorbed = {real: _complex(real, other) for real, other in pairs}, {other for _, other in pairs}
    return [merged.get(column, column) for column in columns if column not in absorbed]


def with_iq(columns: list[Column], source: Source, count: int | None) -> list[Column]:
    """Each I and its Q as one column: by their names, by --unit iq, or as the only two, both about zero."""
    pairs, unit = _named_parts(columns), source.options.unit
    if pairs or not (unit == IQ or (unit is None and count != 2 and _are_two_signed(columns))):
        return _merged(columns, pairs)
    if any(column.width > 1 or column.is_complex for column in columns):
        return [_interleaved(c) if c.width > 1 and not c.is_complex else c for c in columns]
    if len(columns) % 2 or len(set(map(len, columns))) > 1:
        raise FileError(f"the columns {listing(columns)} cannot be pairs of I and Q, as --unit iq says")
    return _merged(columns, list(zip(columns[::2], columns[1::2])))


def stacked(members: Sequence[Column], name: str, source: Source) -> Column:
    if len(set(map(len, members))) > 1:
        raise FileError(f"the subcarriers {listing(members)} of {source} differ in length")
    if len(members) > MAX_SUBCARRIERS:
        raise FileError(f"{source} has {len(members)} subcarriers, over the limit of {MAX_SUBCARRIERS}")
    check_size(len(members) * len(members[0]), source)
    matrix = np.column_stack([member.strict_numbers() for member in members])
    where = f"columns {members[0].name!r} to {members[-1].name!r} of {source}"
    return replace(members[0], name=name, where=where, data=matrix, position=None)


def _stem(name: str) -> str:
    """The name without the numbers that tell its subcarriers apart. A node's number stays."""
    if re.search(r"\[\d+\]$", name):
        return name[: name.rindex("[")]
    return re.sub(
        r"([^\W\d_]*)[_ ]?-?\d+", lambda match: match[0] if words(match[1]) & NODE_WORDS else match[1], name
    )


def families(columns: Sequence[Column], least: int) -> dict[str, list[Column]]:
    """Named columns that differ only in their numbers, as sc0, sc1, ... do."""
    found = defaultdict(list)
    for column in columns:
        if column.named and column.width == 1:
            found[column.group + _stem(column.name.removeprefix(column.group))].append(column)
    return {stem.strip("_. "): members for stem, members in found.items() if len(members) >= least}


def by_name(choice: str, columns: Sequence[Column], source: Source) -> list[Column]:
    """The columns of a table that --subcarriers names, or numbers by their places in it."""
    found = []
    for each in chosen_numbers(choice, len(columns), source) if is_by_number(choice) else choice.split(","):
        column = find(columns, name := str(each).strip())
        if column is None or not column.is_numeric or column.is_wide:
            raise FileError(
                f"{source} has no column of numbers {name!r}; --subcarriers can name {listing(columns)}"
            )
        found.append(column)
    return found


def _strangers(matrix: np.ndarray) -> dict[int, str]:
    """The columns that are unlike most, with what gives each away."""
    head = matrix[:_SAMPLED_ROWS]
    if np.iscomplexobj(head):
        # A gain may happen to be real, but not keep one sign as a counter or an RSSI does.
        keeps_sign = np.all(~(head.real > 0), axis=0) | np.all(~(head.real < 0), axis=0)
        is_real = (
            keeps_sign
            & ~np.any(np.abs(head.imag) > 0, axis=0)
            & (np.sum(np.abs(head) > 0, axis=0) >= _FEWEST_ROWS)
        )
        return _at_the_edges(
            dict.fromkeys(np.flatnonzero(is_real).tolist(), "is real") if is_real.mean() < 0.25 else {}, head
        )
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(head, axis=0)
    is_live = np.any(np.isfinite(head) & (head != 0), axis=0)
    signs = {
        "rises like a counter or a clock": np.sum(steps > 0, axis=0) > max(0.95 * len(steps), 10),
        "is negative, like an RSSI": np.mean(head < 0, axis=0) > 0.9,
        "is positive among decibels": (np.mean(head > 0, axis=0) > 0.9) & (np.mean(head < 0) > 0.75),
        "holds whole numbers only": is_live & np.all((head == np.round(head)) | np.isnan(head), axis=0),
    }
    found: dict[int, str] = {}
    for reason, mask in signs.items():
        if 4 * mask.sum() <= is_live.sum():
            found = {**dict.fromkeys(np.flatnonzero(mask).tolist(), reason), **found}
    return _at_the_edges(found, head)


def _at_the_edges(found: dict[int, str], matrix: np.ndarray) -> dict[int, str]:
    """What a logger adds stands before or after the subcarriers, never among them."""
    inner = [at for at in range(matrix.shape[1]) if at not in found] or [0]
    return {at: reason for at, reason in sorted(found.items()) if not inner[0] <= at <= inner[-1]}


def are_alike(members: Sequence[Column]) -> bool:
    """Whether columns without names could be subcarriers: enough of them, and of one sign and size."""
    if len(members) < LEAST_SUBCARRIERS or len(set(map(len, members))) > 1:
        return False
    head = np.column_stack([member.head for member in members])
    head = np.nan_to_num(np.delete(head, list(_strangers(head)), axis=1), posinf=0, neginf=0)
    sizes = np.median(np.abs(head) if np.iscomplexobj(head) or is_signed(head) else head, axis=0)
    sizes = sizes[sizes != 0]
    if len(sizes) < LEAST_SUBCARRIERS:
        return False
    ratios = sizes / (np.median(sizes) or 1)
    return bool(np.mean((ratios > 0.1) & (ratios < 10)) > 0.75)


def narrowed(column: Column, source: Source, is_stated: bool = False) -> Column:
    """The chosen subcarriers of a wide column; without a choice, all but what is plainly no subcarrier."""
    matrix, choice = column.matrix(), source.options.subcarriers
    numbers = chosen_numbers(choice, matrix.shape[1], column.where)
    if choice in (None, ALL_SUBCARRIERS) and not is_stated:
        for at, reason in _strangers(matrix).items():
            numbers.remove(at)
            source.note(f"{column.where}: its column {at} {reason}, so it is no subcarrier")
    if numbers == list(range(matrix.shape[1])):
        return replace(column, data=matrix)
    return replace(column, data=matrix[:, numbers], antennas=None)


def refuse_blocks(members: Sequence[Column], source: Source) -> None:
    """Refuse a table without names that may as well be one series, cut into lines of equal length."""
    if source.options.layout or source.options.subcarriers or len(members) < LEAST_SUBCARRIERS:
        return
    rows = len(members[0])
    is_flat = members[0].lines is not None and rows < len(members) and len(members) >= 16
    if is_flat or (len(set(map(len, members))) == 1 and _runs_on(members)):
        raise FileError(
            f"{source} has {rows} rows of {len(members)} numbers. If that is one series in blocks, give "
            "--layout blocks; if each row is a probe's subcarriers, --subcarriers all; if each row is a "
            "series of its own, --layout rows"
        )


def _runs_on(members: Sequence[Column]) -> bool:
    """Whether each row continues the one above as smoothly as its own values follow each other."""
    head = np.column_stack([member.head for member in members])
    head = np.abs(head) if np.iscomplexobj(head) else head
    head = head[np.all(np.abs(head) < 1e100, axis=1)]
    if len(head) < 10:
        return False
    along, down = (np.abs(np.diff(head, axis=axis)).mean() for axis in (1, 0))
    return bool(np.abs(head[1:, 0] - head[:-1, -1]).mean() < 1.5 * along and along < 0.6 * down)

"""Serial-monitor dumps, in which each number follows its label: `seq=4 rssi=-61`, or `RSSI: -61 dBm`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from ...remarks import GARBLED, STATUS, LeftOut
from ...source import NotUnderstood, Source
from ...table.columns import Column, Table
from ...table.names import (
    DECIBELS,
    NODE_WORDS,
    NUMBER_WORDS,
    PARTIES,
    SCALE_WORDS,
    SEQUENCE_WORDS,
    names_a_level,
    words,
)
from ...table.records import Records
from ...trace import Trust
from .delimited import TIME_PREFIX, UPTIME
from .layout import is_comment
from .lines import GARBLE, head_lines, numbered_lines

_VALUE = re.compile(
    r"""((?<![\w.])(?:
          (?:\d{4}-\d\d-\d\d[t ])?\d\d?:\d\d:\d\d(?:\.\d+)?z?(?![\w:])      # a time
        | [\da-f]{2}(?::[\da-f]{2}){5} | \d+(?:\.\d+){3} | 0x[\da-f]+ )      # an address
      | (?<=[:= ])\[[-+\d., ]+[, ][-+\d., ]+\]                               # a list
      | (?:[-+\u2212]|(?<![\w.]))\d+(?:\.\d+|,\d+(?![,\d]))?(?:e[-+]?\d+)?   # a number
      | (?:(?<=[:=])|(?<=[:=][ ]))(?:nan|none|null|n/a|lost|timeout)\b )     # none""",
    re.IGNORECASE | re.VERBOSE,
)
_LABEL = re.compile(r"""([^\W\d][\w .:/#()\[\]]*?)["']?\s*([:=]?)\s*["'\[(#]?$""")
_UNIT = re.compile(r"(\w*) ?(\w*)")
_TEXT_FIELD = re.compile(r"""(\w+)["']?\s*[:=]\s*["']?([A-Za-z]\w*)["']?(?![\w"']|\s*[:=])""")
_TAG = re.compile(r"\s*(?:\[(\w+)\]|(\w+)[:>])\s+(?=[A-Za-z])")
_LEADING_JUNK = re.compile(r"^[^ -~\t]+(?=[A-Za-z]{3})")  # a board's start-up noise, before a whole line
_SPOILT_NUMBER = re.compile(r"[^\x00-\x7f\u2212\s][\d-]|[\d-][^\x00-\x7f\s]|[:=]\s*-?\d+-\d+(?![-\d])")
_UNITS = DECIBELS | SCALE_WORDS | {"mw"}
_LONGEST_LABEL, _LONGEST_LINE = 80, 1 << 14
_SAMPLE = 1 << 13  # characters
_COMMON = 0.25  # a line less frequent than this, against the commonest level, is a status line
_TIME, _TAG_NAME = "line time", "tag"


@dataclass(frozen=True)
class _Form:
    """What a line says besides its values: their `labels`, and fields of text such as node=alice."""

    labels: tuple[str, ...]
    texts: tuple[tuple[str, str], ...]
    is_level: bool  # a label names a received level
    is_assigned: bool  # the line begins `label: value`, and its other values have labels too


def _without_texts(pieces: list[str]) -> tuple[list[str], dict[str, str]]:
    """Takes out the words that say which node the whole line is about."""
    texts = {}

    def take(match: re.Match[str]) -> str:
        if not words(match[1]) & NODE_WORDS and not (words(match[2]) & PARTIES and "=" in match[0]):
            return match[0]
        texts[match[1]] = match[2]
        return ","

    pieces = [_TEXT_FIELD.sub(take, piece) for piece in pieces]
    if len(pieces) > 2 and not texts:
        parties = re.findall(rf"\b(?:{'|'.join(PARTIES)})\b", " ".join(pieces), re.IGNORECASE)
        if len(parties) == 1:
            texts["node"] = parties[0]
            pieces = [piece.replace(parties[0], ",") for piece in pieces]
        elif not parties and (tag := _TAG.match(pieces[0])):
            texts[_TAG_NAME] = tag[1] or tag[2]
            pieces[0] = pieces[0][tag.end() :]
    return pieces, texts


def _without_unit(label: str, after: str) -> tuple[str, str]:
    """Moves a unit from the text after a value into its label."""
    glued, spaced = _UNIT.match(after).groups()  # type: ignore[union-attr]
    unit = glued or spaced
    is_unit = unit.casefold() in _UNITS
    if glued or (is_unit and not re.match(rf" {unit}\s*[:=]", after)):
        return f"{label} ({unit})" if label and is_unit else label, after.replace(unit, "", 1)
    return label, after


def _labels_a_level(label: str, sign: str | None) -> bool:
    """A unit alone labels nothing: in "-61 dBm -65 dBm" it belongs to the number before."""
    return sign is not None and names_a_level(label) and bool(sign or names_a_level(label.split(" (")[0]))


@lru_cache(maxsize=1 << 12)
def _form(between: tuple[str, ...]) -> _Form:
    """The form of a line, from the text before, between and after its values."""
    pieces, texts = _without_texts([piece[-2 * _LONGEST_LABEL :] for piece in between])
    labels: list[str] = []
    signs = []
    for at in range(len(pieces) - 1):
        match = _LABEL.search(pieces[at][-_LONGEST_LABEL:])
        label = " ".join(re.sub(r"[:\[\]]", " ", match[1]).split()) if match else ""
        label, pieces[at + 1] = _without_unit(label, pieces[at + 1])
        stem = label or (labels[-1] if labels else "")
        labels.append(next(new for n in count(1) if (new := f"{stem} {n}" if n > 1 else stem) not in labels))
        signs.append(match[2] if match else None)
    is_assigned = bool(signs) and all(signs) and not re.search("[,;\t]", between[0])
    return _Form(tuple(labels), tuple(texts.items()), any(map(_labels_a_level, labels, signs)), is_assigned)


def _parse(line: str) -> tuple[str, _Form, list[str]]:
    """The time before the line, its form and its values."""
    time = ""
    if match := TIME_PREFIX.match(line):
        line, time = line[match.end() :], match["stamp"] or match["uptime"]
    parts = _VALUE.split(line[:_LONGEST_LINE])
    return time, _form(tuple(parts[::2])), parts[1::2]


def _is_table_with_remarks(head: list[str], rows: list[str]) -> bool:
    """Whether there is a header, and a column under it holds text."""
    if len(head) < 2 or not names_a_level(head[0]) or re.search(r"\d", head[0]):
        return False
    commas = head[0].count(",") or head[0].count("\t")
    return commas > 0 and all(row.count(",") >= commas or row.count("\t") == commas for row in rows)


def is_labelled(head: list[str], source: Source) -> bool:
    """Whether labelled values outnumber the rows of a plain table."""
    lines = [line for line in head if re.search(r"\d", line) and not is_comment(line)]
    forms = [_parse(line[:1000])[1] for line in lines]
    levels = sum(form.is_level for form in forms)
    plain = sum(not re.search(r"[A-Za-z]{2}", "".join(form.labels)) for form in forms if form.labels)
    if _is_table_with_remarks(head, lines):
        return False
    assigned = sum(form.is_assigned for form in forms)
    return (levels > plain and 10 * levels > len(lines)) or 2 * assigned > len(lines)


def _later_lines(text: str) -> list[str]:
    """Lines from the middle and the end, where the other end's may stand."""
    starts = (len(text) // 2, max(len(text) - _SAMPLE, 0))
    return [line for start in starts for line in text[start : start + _SAMPLE].split("\n")[1:-1]]


def _regular_labels(head: list[str]) -> tuple[list[str], set[str]]:
    """The labels that come with each probe, the one that opens a record first; and those of levels."""
    forms = [_parse(line)[1] for line in head if not is_comment(line)]
    counts = Counter(label for form in forms for label in form.labels)
    levels = {label for label in counts if names_a_level(label)} or set(counts)
    least = _COMMON * max(counts[label] for label in levels)
    regular = [label for label in counts if counts[label] >= least and (counts[label] > 1 or least < 0.5)]
    return regular, levels & set(regular)


def _opening_label(text: str, regular: list[str]) -> str:
    """The first label, unless the dump began within a record, before the counter that opens the next."""
    counter = next((label for label in regular if words(label) & (SEQUENCE_WORDS | NUMBER_WORDS)), None)
    tail = [
        label for line in text[-2000:].split("\n") for label in _parse(line)[1].labels if label in regular
    ]
    return counter if counter and tail and tail[-1] == regular[regular.index(counter) - 1] else regular[0]


def _positions(head: list[str], labels: list[str]) -> dict[str, int]:
    """Each label's number for --columns: the place of its value among the words of the line, if free."""
    places: dict[str, int] = {}
    for line in head:
        start = match.end() if (match := TIME_PREFIX.match(line)) else 0
        for label, value in zip(_parse(line)[1].labels, _VALUE.finditer(line[start:])):
            places.setdefault(label, len(line[: start + value.start() + 1].split()) - 1)
    positions: dict[str, int] = {}
    for label in sorted(labels, key=lambda label: label not in places):
        positions[label] = next(at for at in count(places.get(label, 0)) if at not in positions.values())
    return positions


def _labelled_lines(
    text: str, source: Source, known: set[str], levels: set[str], left_out: LeftOut
) -> Iterator[tuple[int, str, dict[str, str], _Form]]:
    """The number, time, `known` fields and form of each line that is about a probe."""
    for number, line in numbered_lines(text, source):
        if not (line.isascii() and line.isprintable()):
            line = _LEADING_JUNK.sub("", line)
            if GARBLE.search(line) or _SPOILT_NUMBER.search(line):
                left_out.add(GARBLED, f"line {number}")
                continue
        if is_comment(line):
            continue
        time, form, values = _parse(line)
        fields = {label: value for label, value in zip(form.labels, values) if label in known}
        if fields and (len(fields) == len(values) or not levels.isdisjoint(fields)):
            yield number, time, fields, form
        elif not re.fullmatch(r"[\W_]*", line):
            left_out.add(STATUS if line.isascii() else GARBLED, f"line {number}")


def _records(text: str, head: list[str], source: Source, left_out: LeftOut) -> Records:
    """A record runs from one opening label to the next, so a probe may take several lines."""
    regular, levels = _regular_labels(head)
    if not regular:
        raise NotUnderstood(f"{source} holds no label that comes with each probe")
    opening, records, start = _opening_label(text, regular), Records(), 0
    record: dict[str, str] = {}
    for number, time, fields, form in _labelled_lines(text, source, set(regular), levels, left_out):
        if record and (opening in fields or not record.keys().isdisjoint(fields)):
            records.add(record, start)
            record = {}
        if not record:
            start, record = number, {_TIME: time} if time else {}
        record.update(fields, **dict(form.texts))
    if not record:
        raise NotUnderstood(f"{source} holds no rows of numbers")
    records.add(record, start)
    return records


def read_labelled(text: str, source: Source) -> Table:
    head, left_out = [*head_lines(text).values(), *_later_lines(text)], LeftOut()
    records = _records(text, head, source, left_out)
    left_out.warn(source, source.remarks)
    cells, lines, columns = records.columns(), np.asarray(records.lines), []
    positions = _positions(head, list(cells))
    for label, data in cells.items():
        named = label != _TAG_NAME and bool(words(label))
        name = label if named else str(positions[label])
        column = Column(name, f"column {name!r} of {source}", data, lines, named, position=positions[label])
        if label == _TIME and not column.is_clock:
            column.name, column.trust = UPTIME, Trust.GUESS
        columns.append(column)
    return Table("labelled lines", columns, left_out.has_noise)

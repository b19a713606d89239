"""JSON documents, and JSON Lines with one record a line."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from ....errors import FileError
from ....files import MIB
from ...remarks import GARBLED, STATUS, LeftOut
from ...source import NotUnderstood, Source
from ...table.columns import Table
from ...table.nested import Flattener, with_one_gateway
from ...table.records import Records
from ..variables import variables_table
from .lines import head_lines, is_blank, numbered_lines

DOCUMENT_LIMIT = 64 * MIB  # parsed whole, a document takes up to forty times its size
_DOCUMENT = re.compile(r'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\[\s*\[)')
_NOT_SPACE = re.compile(r"\S")
_PYTHON_DICT = re.compile(r"\s*\[?\s*\{\s*(?:'|\d+:)")
_PYTHON_TOKEN = re.compile(
    r"'([^'\"\n]*)'|\"[^\"\n]*\"|np\.\w+\(([^()]*)\)|(?<=[{ ])([\d.]+)(?=:)|True|False|None|nan"
)
_JSON_WORDS = {"True": "true", "False": "false", "None": "null", "nan": "NaN"}


def from_python(text: str) -> str:
    """Dicts as Python prints them, spelt as JSON; any other text as it is."""

    def spelt(token: re.Match[str]) -> str:
        quoted = token[1] if token[1] is not None else token[3]
        return f'"{quoted}"' if quoted is not None else token[2] or _JSON_WORDS.get(token[0], token[0])

    return _PYTHON_TOKEN.sub(spelt, text) if _PYTHON_DICT.match(text[:1000]) else text


def _documents(text: str) -> Any:
    """The document, or a list of them if several follow each other."""
    decoder, found, at = json.JSONDecoder(), [], 0
    while start := _NOT_SPACE.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        found.append(document)
    return found[0] if len(found) == 1 else found


def _record(line: str) -> Mapping[str, Any] | None:
    if not line.lstrip().startswith("{"):
        return None
    try:
        return json.loads(line.rstrip(", "))
    except (ValueError, RecursionError):
        return None


def _is_json_lines(text: str) -> bool:
    head = list(head_lines(text).values())
    records = sum(_record(line) is not None for line in head)
    opens_a_document = bool(head) and re.fullmatch(r"\s*(?:\[\s*(?:\{.*)?|\{(?:.*[\[{:])?\s*)", head[0])
    return records > 1 and 2 * records > len(head) and not opens_a_document


def is_json(text: str) -> bool:
    return _DOCUMENT.match(text[:1000]) is not None or _is_json_lines(text)


def _lines(text: str, source: Source, flattener: Flattener) -> tuple[Records, LeftOut]:
    records, left_out = Records(), LeftOut()
    for number, line in numbered_lines(text, None if flattener.gateway else source):
        record = _record(line)
        values = dict(flattener.fields(record)) if record else {}
        if any(re.search(r"\d", value) for value in values.values()):
            records.add(values, number)
        elif not is_blank(line):
            left_out.add(GARBLED if record is None and "{" in line else STATUS, f"line {number}")
    return records, left_out


def read_json(text: str, source: Source) -> Table:
    if _is_json_lines(text):
        records, left_out = with_one_gateway(partial(_lines, text, source), source)
        left_out.warn(source, source.remarks)
        return Table("JSON Lines", records.table_columns(source), left_out.has_noise)
    if len(text) > DOCUMENT_LIMIT:
        raise FileError(
            f"{source} is larger than the {DOCUMENT_LIMIT // MIB} MiB limit for a JSON document; "
            "save it as JSON Lines or CSV"
        )
    try:
        document = _documents(text)
        if isinstance(document, dict) and {"columns", "data"} <= document.keys():  # pandas, orient="split"
            document = [dict(zip(document["columns"], row)) for row in document["data"]]
    except (ValueError, TypeError, RecursionError) as error:
        raise NotUnderstood(f"{source} is not valid JSON: {error}") from None
    return variables_table("JSON", document, source)

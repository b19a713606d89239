"""The kinds of text log. A new one is a module with a test and a reader, and a line in `DIALECTS`."""

from __future__ import annotations

import re
from collections.abc import Callable

from ...source import Source
from ...table.columns import Table
from ..format import HEAD_SIZE, Format
from .csikit import is_csikit, read_csikit
from .delimited import read_delimited
from .esp import is_esp, read_esp
from .iw import is_iw, read_iw
from .json_files import from_python, is_json, read_json
from .labelled import is_labelled, read_labelled
from .lines import head_lines, load_text
from .probe_log import is_probe_log_head, read_probe_log
from .rows import read_rows, runs_along_rows, unbracketed
from .tcpdump import is_tcpdump, read_tcpdump

_WRAPPING = re.compile(r"(?:[^\d\[{]{0,200}(?<![^\n])```.*\n|[ \t]*(?://|#|%).*\n|/\*.*\*/\n|\n){1,50}")
_ONE_CELL = re.compile(r'^"([^"\n]*(?:""[^"\n]*)*)"[,;\t ]*$', re.MULTILINE)
# Each test is given the first lines, and the first to pass picks the reader. Any other text is a table.
DIALECTS: list[tuple[Callable[[list[str], Source], bool], Callable[[str, Source], Table]]] = [
    (is_probe_log_head, read_probe_log),
    (is_esp, read_esp),
    (is_csikit, read_csikit),
    (is_iw, read_iw),
    (is_tcpdump, read_tcpdump),
    (runs_along_rows, read_rows),
    (is_labelled, read_labelled),
]


def _unwrapped(text: str) -> str:
    """JSON or a list without the comments and the Markdown fence around it, but on the same lines."""
    match = _WRAPPING.match(text[:4096])
    if not match or not re.match(r"\s*(\w+ ?= ?)?[\[{]", text[match.end() : match.end() + 100]):
        return text
    return "\n" * match[0].count("\n") + text[match.end() :].split("\n```")[0]


def _unquoted(text: str) -> str:
    """Lines that a spreadsheet took for one cell each, and saved so."""
    lines = list(head_lines(text[:HEAD_SIZE]).values())
    quoted = [match[1] for line in lines if (match := _ONE_CELL.fullmatch(line))]
    if 2 * len(quoted) <= len(lines) or not re.search(
        r"[A-Za-z]{2}.*[,;]|[,;].*[A-Za-z]{2}", quoted[0][:200]
    ):
        return text  # a decimal comma, or a list of antennas, is quoted too
    return _ONE_CELL.sub(lambda match: match[1].replace('""', '"'), text)


def read_text(source: Source) -> Table:
    text = _unquoted(load_text(source))
    bare = from_python(_unwrapped(text))
    if is_json(bare):
        return read_json(bare, source)
    text = unbracketed(bare, source) or text
    head = list(head_lines(text).values())
    return next((read for passes, read in DIALECTS if passes(head, source)), read_delimited)(text, source)


CSV = Format("csv", read_text, suffixes=("csv", "tsv", "txt", "log"))
JSON = Format("json", read_text, suffixes=("json",))

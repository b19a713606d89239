"""Text a block of lines at a time, and the count of the lines that are left out."""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Iterator

from ....files import MIB, read_bytes
from ...source import NotUnderstood, Source

TEXT_LIMIT = 256 * MIB
GARBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\ufffd]")
_BLOCK = 1 << 20  # characters
_HEAD_LINES, _HEAD_SIZE = 300, 1 << 18  # lines and characters that settle the layout
_SNIFFED = 1 << 16  # bytes that tell text from binary data
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_IDLE_LINE = re.compile(r"(?<![^\n])\x00+|(?<!\x00)\x00+(?![^\n])")  # a serial line reads zero while at rest
_PRINTED_BYTES = re.compile(r"(?<!\S)b'(.*?)(?:\\r)?(?:\\n)?'$", re.MULTILINE)  # print(serial.readline())
_PADDING = ' \t;,|"\u00a0'


class NoRows(NotUnderstood):
    """A text holds no table, as a workbook's sheet of notes does not."""


def decode_log(data: bytes) -> str:
    """As `files.decode`, for logs: stray bytes may look like a byte-order mark, or spoil one character."""
    if 8 * data[:_SNIFFED].strip(b"\x00").count(0) > len(data[:_SNIFFED].strip(b"\x00")):
        return data.decode(json.detect_encoding(data), errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        sample = data[:_SNIFFED].decode(errors="replace")
        spoilt = sample.count("\ufffd")
        is_utf8 = len(sample) - len(sample.encode("ascii", "ignore")) > 2 * spoilt
        return data.decode("utf-8" if is_utf8 else "cp1252", errors="replace")


def _is_text(text: str) -> bool:
    """Under half of binary data is printable ASCII. A log with garbled bytes in it still mostly is."""
    head = text[:_SNIFFED].strip("\x00")
    return not GARBLE.search(head) or len(re.findall(r"[\t\n\r -~]", head)) > 0.75 * len(head)


def looks_like_text(head: bytes) -> bool:
    text = decode_log(head)
    return _is_text(text) and sum(c.isdigit() or c.isspace() for c in text) > len(text) / 20


def load_text(source: Source) -> str:
    """The file's text, with one kind of line end and without what a terminal would not show."""
    text = decode_log(read_bytes(source.path, TEXT_LIMIT))
    if not _is_text(text):
        raise NotUnderstood(f"{source} is not text; name its format with --format")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if len(_PRINTED_BYTES.findall(text, 0, 2000)) > 2:
        text = _PRINTED_BYTES.sub(r"\1", text)
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    return _IDLE_LINE.sub("", text) if "\x00" in text else text


def is_blank(line: str) -> bool:
    return not line.strip(_PADDING)


def blocks(text: str, source: Source | None = None) -> Iterator[tuple[int, list[str]]]:
    """Lines in blocks, each with the number of its first line."""
    start, number = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _BLOCK)
        stop = len(text) - text.endswith("\n") if stop < 0 else stop
        lines = text[start:stop].split("\n")
        yield number, lines
        if source:
            source.advance(stop + 1 - start)
        start, number = stop + 1, number + len(lines)


def numbered_lines(text: str, source: Source | None = None) -> Iterator[tuple[int, str]]:
    return (each for first, lines in blocks(text, source) for each in enumerate(lines, first))


def head_lines(text: str) -> dict[int, str]:
    """The first lines that are neither blank nor garbled, by their numbers. A huge line is cut short."""
    head: dict[int, str] = {}
    size = 0
    for number, line in numbered_lines(text):
        if not is_blank(line) and not GARBLE.search(line):
            head[number] = line[: _HEAD_SIZE // 4]
            size += len(line)
            if len(head) == _HEAD_LINES or (size > _HEAD_SIZE and len(head) >= 20):
                break
    return head

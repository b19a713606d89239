"""Numbers as people, loggers and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..errors import FileError

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_NUMBER = re.compile(r"'?([-+]?(?:(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|inf))\s*(?:db[mw]?|dbfs|s)?")
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2019", "--  '")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


def tidy(cell: str) -> str:
    return cell.translate(_LOOKALIKES).strip().casefold()


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(tidy(cell))
    return match is not None and re.search(r" (?!\d{3}(?!\d))", match[1].strip()) is None


def _plain(text: str, grouped: bool) -> str:
    """A number without its thousands marks and with a decimal point."""
    text = text.replace(" ", "").replace("'", "")
    if "," in text and "." in text:
        cut = max(text.rfind(","), text.rfind("."))
        if _GROUPED.fullmatch(text[:cut]):
            text = text[:cut].replace(",", "").replace(".", "") + text[cut:]
    elif grouped and _GROUPED.fullmatch(text):
        text = text.replace(",", "").replace(".", "")
    return text.replace(",", ".")


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], where: str, counter: bool = False
) -> np.ndarray:
    """A column as floats, NaN where missing. In a `counter`, 1.000 and 1,000 can only be a thousand."""
    try:
        values = np.array(cells, dtype=float)
        if not counter or np.all(values == np.round(values)):
            return values
    except ValueError:
        pass
    texts = []
    for cell, line in zip(cells, lines):
        text = tidy(cell)
        if text not in MISSING and not is_number(text):
            raise FileError(f"{where}, line {line}: {cell[:40]!r} is not a number")
        texts.append("nan" if text in MISSING else _NUMBER.sub(r"\1", text))

    commas = [index for index, text in enumerate(texts) if "," in text and "." not in text]
    could_group = bool(commas) and all(_GROUPED.fullmatch(texts[index]) for index in commas)
    points = any("." in text and text.rfind(".") > text.rfind(",") for text in texts)
    if could_group and not (counter or points) and any(text.lstrip("+-").isdigit() for text in texts):
        raise FileError(
            f"{where}, line {lines[commas[0]]}: the comma in {cells[commas[0]]!r} may mark decimals or "
            "thousands; save the file without thousands separators, or with decimal points"
        )
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        try:
            values[index] = float(_plain(text, counter or (could_group and points and "," in text)))
        except ValueError:
            raise FileError(f"{where}, line {lines[index]}: {cells[index][:40]!r} is not a number") from None
    return values

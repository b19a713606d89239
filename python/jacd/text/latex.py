"""Tables as LaTeX that needs no package."""

from __future__ import annotations

import re
import textwrap
import unicodedata

from .table import Table, printable

_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[*`"},  # after \\ or !, these would be commands
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "ß": r"\ss{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc"))
_WIDE = 70  # characters in a row, beyond which only a smaller type fits an article's page
_HEADING_WIDTH = 8  # characters, beyond which a heading is broken into lines


def _character(character: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"U+{ord(character):04X}"  # pdfLaTeX would stop at it


def escaped(text: str) -> str:
    """Text that prints as it reads, and runs no command."""
    return re.sub("-(?=-)", "-{}", "".join(map(_character, unicodedata.normalize("NFC", printable(text)))))


def _heading(text: str, side: str) -> str:
    lines = textwrap.wrap(text, _HEADING_WIDTH, break_long_words=False)
    stacked = r" \\ ".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked


def latex_table(table: Table, note: str = "") -> str:
    """A float as wide as the page, whose caption is the title and the note."""
    sides = "l" + "r" * (len(table.header) - 1)
    letters = sum(max(map(len, column)) for column in zip(*table.rows))
    size, gap = ("scriptsize", 2) if letters > _WIDE else ("footnotesize", 3)
    lines = [
        r"\begin{table*}",
        rf"\centering\{size}\setlength{{\tabcolsep}}{{{gap}pt}}",
        rf"\caption{{{escaped(f'{table.title}. {note}'.strip())}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{{sides}}}",
        r"\hline",
        " &\n".join(map(_heading, table.header, sides)) + r" \\",
        r"\hline",
        *(" & ".join("--" if cell == "-" else escaped(cell) for cell in row) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"

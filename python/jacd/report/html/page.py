"""A self-contained page. All text passes through `escape`, and the page can load and run nothing."""

from __future__ import annotations

import base64
import shlex
from collections.abc import Iterable, Sequence
from html import escape

import matplotlib
from matplotlib.figure import Figure

from ...provenance import versions_line
from ...text.table import Table
from ..plots.base import png

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 62rem;
       margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.15rem; margin: 1.8rem 0 .4rem; }
.verdict { padding: .8rem 1rem; border-left: 5px solid #009e73; background: #e9f7f2; font-size: 1.1rem; }
.verdict.bad { border-color: #d55e00; background: #fdeee4; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #ddd; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.grid { display: grid; gap: 0 1.5rem;
        grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); }
img { max-width: 100%; } pre { white-space: pre-wrap; background: #f4f4f4; padding: .6rem; }
"""


def verdict(text: str, good: bool) -> str:
    return f'<p class="verdict{"" if good else " bad"}">{escape(text)}</p>'


def bullets(title: str, items: Sequence[str]) -> str:
    return (
        f"<h2>{escape(title)}</h2><ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"
        if items
        else ""
    )


def table(content: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = row(content.header, "th") + "".join(row(cells, "td") for cells in content.rows)
    return f'<h2>{escape(content.title)}</h2><div class="scroll"><table>{body}</table></div>'


def picture(title: str, figure: Figure) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png(figure)).decode()}"
    return f'<section><h2>{escape(title)}</h2><img alt="{escape(title)}" src="{source}"></section>'


def grid(*sections: str) -> str:
    return f'<div class="grid">{"".join(sections)}</div>'


def page(title: str, sections: Iterable[str], words: Sequence[str]) -> str:
    versions = f"{versions_line()} / matplotlib {matplotlib.__version__}"
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>\n<h1>{escape(title)}</h1>\n"
        + "\n".join(sections)
        + f"\n<h2>To reproduce</h2><pre>{escape(shlex.join(['jacd', *words]))}</pre><p>{escape(versions)}</p>"
        "</body></html>\n"
    )

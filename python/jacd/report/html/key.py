"""The report of `jacd keygen`."""

from __future__ import annotations

from collections.abc import Sequence

from ...files import PathLike, write_text
from ...text import key_tables
from ...text.results import Result
from ...text.table import Table
from ..plots import key as key_plots
from . import page as html


def write_key_report(path: PathLike, summary: Result, words: Sequence[str]) -> None:
    """No sample is plotted here, since the samples are the key."""
    sections = [
        html.verdict(key_tables.key_verdict(summary), summary["secret_bits"] > 0),
        html.bullets("Warnings", summary["warnings"]),
    ]
    content = key_tables.key(summary)
    if "budget" in summary:
        sections.append(
            html.picture("From raw bits to secret bits", key_plots.budget_plot(summary["budget"]))
        )
        rows = [[name, f"{value:.2f}"] for name, value in summary["min_entropy_estimates"].items()]
        content.append(
            Table("SP 800-90B estimates; the least of each layer counts", ["", "bits a label"], rows)
        )
    sections.append(html.grid(*(f"<section>{html.table(each)}</section>" for each in content)))
    sections.append(html.bullets("How the input was read", summary["input"]["notes"]))
    write_text(path, html.page("gr-jacd key generation", sections, words))

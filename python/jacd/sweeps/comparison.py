"""The rows of `compare`, as a list that prints and saves as a paper's tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from ..analysis.results import SharedInformation
from ..files import PathLike, write_text
from ..keys.nist.sp800_22 import SIGNIFICANCE
from ..keys.result import SchemeSettings
from ..notices import Kind, Notice, kind_of
from ..provenance import versions_line, with_versions
from ..text.digits import ESTIMATED, decimals_for, fixed
from ..text.latex import latex_table
from ..text.results import NOTEBOOK_WIDTH, describe_information, page_of_text
from ..text.spreadsheet import write_csv
from ..text.table import Table, table_of
from .rows import setting_text

OVER_SHARED = Kind("over the shared information")
_SHORT_NAMES = {
    "frequency": "freq.",
    "block frequency": "block",
    "longest run": "longest",
    "spectral": "DFT",
    "approximate entropy": "ApEn",
    "cumulative sums": "cusum",
    "cumulative sums, reverse": "cusum rev.",
}
_TESTED = {"raw": "the raw bits", "key": "the hashed key"}
_TERMS = (
    "KGR is the raw key generation rate, which is not secret, and KDR the key disagreement rate before "
    "reconciliation. Shannon and min-entropy (H, Hmin) are of a raw bit, given those before it. "
    "Secret bits are estimated, for a passive Eve."
)
_VERDICTS = (
    f"* marks a failure, p < {SIGNIFICANCE}, and a dash too few bits. A hash passes whatever its input."
)


class RawBits(NamedTuple):
    """Before reconciliation. Eve has -1 where the scheme gives her no label, and None without a trace."""

    alice: np.ndarray
    bob: np.ndarray
    eve: np.ndarray | None


class SchemeRow(TypedDict):
    """One scheme on one link. docs/compare.md defines the figures; None is what was not reached."""

    rho: float | None
    scheme: str
    levels: int | None
    probes: int
    raw_bits: int
    raw_kgr: float | None
    kdr: float | None
    eve_kdr: float | None
    entropy: float | None
    min_entropy: float | None
    leaked_bits: int
    secret_bits: int
    secret_rate: float | None
    reason: str | None
    nist: dict[str, dict[str, float | None]]
    settings: SchemeSettings | None
    sample_rate: float | None
    shared_information: SharedInformation | None


def _place(row: SchemeRow) -> dict[str, str]:
    return {"scheme": row["scheme"], "rho": "-" if row["rho"] is None else setting_text("rho", row["rho"])}


def _p_text(p: float | None) -> str:
    if p is None or p >= SIGNIFICANCE:
        return fixed(p, 3)
    return "<.001*" if p < 0.001 else f"{min(p, 0.009):.3f}*"  # never rounded up to a pass


def _flat(row: SchemeRow) -> dict[str, object]:
    cells = {
        name: value for name, value in row.items() if name not in ("nist", "settings", "shared_information")
    }
    shared = row["shared_information"]
    low, high = shared["interval"] if shared else (None, None)
    cells |= {
        "shared_bits_per_probe": shared and shared["bits_per_probe"],
        "shared_low": low,
        "shared_high": high,
        "shared_given_eve": shared and shared["given_eve"],
    }
    for bits, tests in row["nist"].items():
        cells |= {"_".join(["nist", bits, *name.replace(",", "").split()]): p for name, p in tests.items()}
    return cells


def _figures(rows: Sequence[SchemeRow]) -> Table:
    unit = "bit/s" if rows[0]["sample_rate"] else "bit/probe"
    rates = [
        np.array([row["raw_bits"], row["secret_bits"]]) * (row["sample_rate"] or 1) / row["probes"]
        for row in rows
    ]
    raw_decimals, secret_decimals = (decimals_for(most, ESTIMATED) for most in np.max(rates, axis=0))
    cells = [
        {
            **_place(row),
            "levels": fixed(row["levels"], 0),
            "KGR": fixed(raw, raw_decimals),
            "KDR": fixed(row["kdr"], 3),
            "Eve's KDR": fixed(row["eve_kdr"], 3),
            "H": fixed(row["entropy"], 3),
            "Hmin": fixed(row["min_entropy"], 3),
            "raw bits": str(row["raw_bits"]),
            "disclosed": str(row["leaked_bits"]),
            "secret bits": str(row["secret_bits"]),
            "secret rate": fixed(secret, secret_decimals),
        }
        for row, (raw, secret) in zip(rows, rates)
    ]
    return table_of(
        f"Key generation schemes on {rows[0]['probes']} probes, one key each; rates in {unit}", cells
    )


def _p_values(rows: Sequence[SchemeRow]) -> Iterator[Table]:
    for bits, what in _TESTED.items():
        cells = [
            {
                **_place(row),
                **{_SHORT_NAMES.get(name, name): _p_text(p) for name, p in row["nist"][bits].items()},
            }
            for row in rows
            if any(p is not None for p in row["nist"][bits].values())
        ]
        if cells:
            yield table_of(f"NIST SP 800-22 p-values of {what}", cells)


def _information(rows: Sequence[SchemeRow]) -> list[str]:
    links = {row["rho"]: row for row in rows}
    return [
        ("" if rho is None else f"At rho {rho:g}: ") + describe_information(shared, row["sample_rate"])
        for rho, row in links.items()
        if (shared := row["shared_information"])
    ]


def _refusals(rows: Sequence[SchemeRow]) -> list[str]:
    refused: dict[str, list[str]] = {}
    for row in rows:
        if kind := kind_of(row["reason"]):
            where = "" if row["rho"] is None else f" at rho {row['rho']:g}"
            refused.setdefault(kind.phrase, []).append(row["scheme"] + where)
    return [f"No key ({phrase}) from {', '.join(names)}." for phrase, names in refused.items()]


def notes_of(rows: Sequence[SchemeRow]) -> list[str]:
    return [*_information(rows), *_refusals(rows), _TERMS, _VERDICTS]


def tables_of(rows: Sequence[SchemeRow]) -> list[Table]:
    return [_figures(rows), *_p_values(rows)]


def warnings_of(rows: Sequence[SchemeRow]) -> list[Notice]:
    return [
        OVER_SHARED(f"{row['scheme']} keeps more than the ends seem to share, so one estimate is off")
        for row in rows
        if (shared := row["shared_information"])
        and row["secret_bits"] / row["probes"] > (shared["given_eve_interval"] or shared["interval"])[1]
    ]


class Comparison(list[SchemeRow]):
    """What `compare` returns: a list of dicts, which prints as tables. `bits` has each scheme's raw bits."""

    bits: Mapping[str, RawBits] = {}

    def to_csv(self, path: PathLike) -> None:
        """Write the figures with all their digits, a column for each p-value, and the versions.

        Args:
            path: The file, which is replaced if it exists.
        """
        write_csv(path, with_versions(map(_flat, self)))

    def to_latex(self, path: PathLike) -> None:
        """Write the tables for `\\input`, as floats that need no package.

        Args:
            path: The file, which is replaced if it exists.
        """
        figures = latex_table(_figures(self), " ".join([_TERMS, *_information(self)]))
        tests = [latex_table(each, _VERDICTS) for each in _p_values(self)]
        write_text(path, "\n".join([f"% {versions_line()}", figures, *tests]))

    def __repr__(self) -> str:
        try:
            return page_of_text(notes_of(self), tables_of(self), warnings_of(self), NOTEBOOK_WIDTH)
        except (LookupError, TypeError, ValueError):  # the caller has changed it
            return super().__repr__()

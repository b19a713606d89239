"""The rows of a sweep, as a list that prints as tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import FileError
from ..files import PathLike
from ..provenance import with_versions
from ..text.digits import decimals_within, fixed, half_width
from ..text.results import NOTEBOOK_WIDTH, page_of_text
from ..text.spreadsheet import read_csv, write_csv
from ..text.table import Table, table_of
from .grid import AXES
from .summary import Row

AnyRows = Sequence[Mapping[str, Any]]
AXIS_LABELS = {
    "rho": "rho",
    "snr_db": "SNR (dB)",
    "k_factor": "K factor",
    "sample_rate": "sample rate (Hz)",
    "levels": "levels",
    "scheme": "scheme",
}
QUANTITIES = {
    "secret_rate": "secret rate (bit/s)",
    "mean_run": "mean joint run (samples)",
    "bit_disagreement": "bit disagreement",
    "excursion_kgr": "raw KGR, a label per run (bit/s)",
    "sample_kgr": "raw KGR, a label per sample (bit/s)",
    "worst_bin_run": "mean joint run of the worst bin (samples)",
    "p_same": "same-bin share",
}
_PHRASES = {
    "rho": "rho {}",
    "snr_db": "SNR {} dB",
    "k_factor": "K factor {}",
    "sample_rate": "sample rate {} Hz",
    "levels": "{} levels",
    "scheme": "{}",
}


def setting(row: Mapping[str, Any], axis: str) -> Any:
    """As it was asked for: levels that a key chose are a result, and no setting."""
    return None if axis == "levels" and row.get("own_levels") else row[axis]


def setting_text(axis: str, value: Any) -> str:
    if value is None:
        return "none" if axis == "snr_db" else "own"
    return value if isinstance(value, str) else f"{value:.10g}"


def named_setting(axis: str, value: Any) -> str:
    """A setting as a phrase, such as "SNR 20 dB"."""
    if value is None:
        return "no noise" if axis == "snr_db" else "own levels"
    return _PHRASES[axis].format(setting_text(axis, value))


def varying(rows: AnyRows) -> list[str]:
    """The axes that take several values, the scheme first."""
    return [axis for axis in (AXES[-1], *AXES[:-1]) if len({setting(row, axis) for row in rows}) > 1]


def describe(rows: AnyRows) -> str:
    """What all the rows share."""
    first, differing = rows[0], varying(rows)
    shared = [named_setting(axis, setting(first, axis)) for axis in AXES if axis not in differing]
    size = f"{first['repeats']} x {first['samples']} samples a point, seed {first['seed']}"
    return ", ".join([*shared, f"Doppler {first['doppler']:g} Hz"]) + f"; {size}"


def _cells(row: Mapping[str, Any], name: str) -> tuple[str, str, str]:
    """A figure, its interval and its prediction, all to the same decimals."""
    interval = None if row[f"{name}_low"] is None else [row[f"{name}_low"], row[f"{name}_high"]]
    decimals = decimals_within(row[name], half_width(interval))
    return fixed(row[name], decimals), fixed(interval, decimals), fixed(row.get(f"theory_{name}"), decimals)


def _chosen_levels(row: Mapping[str, Any]) -> str:
    if not (row["own_levels"] and row["levels"] and row["keys_made"] is not None):
        return "-"
    if not row["repeats_at_levels"]:
        return f"none; {row['levels']}"
    some = f" in {row['repeats_at_levels']} of {row['repeats']}"
    return f"{row['levels']}{some if row['repeats_at_levels'] < row['repeats'] else ''}"


def sweep_tables(rows: AnyRows) -> list[Table]:
    """The main columns: the raw figures, then the keys."""
    raw, keys, axes = [], [], varying(rows) or ["scheme"]
    for row in rows:
        place = {AXIS_LABELS[axis]: setting_text(axis, setting(row, axis)) for axis in axes}
        place["levels chosen"] = _chosen_levels(row)
        if row["p_same"] is not None:
            runs = dict(zip(("mean run", "95% interval", "predicted"), _cells(row, "mean_run")))
            errors, rate = (_cells(row, name)[0] for name in ("bit_disagreement", "excursion_kgr"))
            raw.append({**place, **runs, "bit disagreement": errors, "raw KGR per run (bit/s)": rate})
        if row["keys_made"] is not None:
            secret = dict(zip(("secret rate (bit/s)", "95% interval"), _cells(row, "secret_rate")))
            made, why = f"{row['keys_made']} of {row['repeats']}", (row["reason"] or "-").partition(":")[0]
            keys.append({**place, **secret, "keys made": made, "why not": why})
    titles = ("Joint runs, in samples, and the raw rate, which is not secret", "Secret keys")
    return [table_of(title, cells) for title, cells in zip(titles, (raw, keys)) if cells]


def read_rows(path: PathLike) -> AnyRows:
    """What `Rows.to_csv` wrote, in this or an earlier release, or some of its rows and columns."""
    rows = read_csv(path, numbers=Row.__annotations__.keys() - {"scheme", "reason"})
    if missing := [axis for axis in AXES if axis not in rows[0]]:
        raise FileError(f"{path} is not a sweep's CSV: it has no column {missing[0]}")
    for number, row in enumerate(rows, 1):
        if empty := [axis for axis in ("rho", "k_factor", "sample_rate") if row[axis] is None]:
            raise FileError(f"row {number} of {path} has no {empty[0]}")
    return rows


class Rows(list[Row]):
    """What `sweep` returns: a list of flat dicts, which prints as tables."""

    warnings: Sequence[str] = ()

    def to_csv(self, path: PathLike) -> None:
        """Write every column with all its digits, and the versions.

        Text that a spreadsheet would evaluate gets a leading '.

        Args:
            path: The file, which is replaced if it exists.
        """
        write_csv(path, with_versions(self))

    def __repr__(self) -> str:
        try:
            return page_of_text([describe(self)], sweep_tables(self), self.warnings, NOTEBOOK_WIDTH)
        except (LookupError, TypeError, ValueError):  # the caller has changed it
            return super().__repr__()

"""The tables and lines that only the commands and the report show, beside those of `text`."""

from __future__ import annotations

from collections.abc import Mapping

from ..text.digits import correlation, fixed
from ..text.results import TOTALS, Result, counted_decimals
from ..text.table import Table, table_of
from ..theory.design import Design


def describe(design: Design) -> str:
    def ends(pair: tuple[float | None, float | None]) -> str:
        return " and ".join(dict.fromkeys("no" if end is None else f"{end:g}" for end in pair))

    link = design.link
    parts = [
        f"{design.levels} levels",
        "thresholds given" if design.balance == "given" else f"{design.balance} balance",
        f"guard {design.guard:g}" if design.guard else None,
        f"rho {link.rho:g}, Doppler {ends(link.doppler)} Hz",
        f"K factor {link.k_factor:g}" if link.k_factor else None,
        f"sample rate {link.sample_rate:g} Hz" if link.sample_rate else None,
        f"SNR {ends(link.snr_db)} dB (observed rho {link.observed_rho:.4g})" if any(link.noise) else None,
    ]
    return ", ".join(filter(None, parts))


def _totals(counted: Result, decimals_of: Result, *names: str) -> dict[str, str]:
    runs = sum(decimals_of["runs"])
    return {TOTALS[name]: fixed(counted[name], counted_decimals(decimals_of[name], runs)) for name in names}


def subcarriers(result: Result) -> list[Table]:
    """A row for each subcarrier, if there are several."""
    if "wideband" not in result:
        return []
    each = result["wideband"]["per_subcarrier"]
    rows = [
        {
            "subcarrier": str(row["column"]),
            "rho": correlation(row["observed_rho"]),
            **_totals(row, each[0], "p_same", "bits_per_sample"),
            **{
                f"mean run, bin {at}": fixed(mean, counted_decimals(mean, runs))
                for at, (mean, runs) in enumerate(zip(row["mean_run"], row["runs"]))
            },
        }
        for row in each
    ]
    return [table_of("Each subcarrier", rows)]


def balances(measured: Mapping[str, Result]) -> Table:
    """The measured figures under each of several balances."""
    rows, first = [], next(iter(measured.values()))
    decimals = min(map(counted_decimals, first["mean_run"], first["runs"]))
    for name, each in measured.items():
        means = [mean or 0 for mean in each["mean_run"]]
        shortest, longest = fixed(min(means), decimals), fixed(max(means), decimals)
        totals = _totals(each, first, "p_same", "bits_per_sample", "min_entropy")
        rows.append({"balance": name, "shortest mean run": shortest, "longest": longest, **totals})
    return table_of("The balances; 'measured' is fitted to the first half", rows)

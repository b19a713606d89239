"""A key's verdict and budget as text."""

from __future__ import annotations

from ..notices import Kind, Notice
from .results import Result, page_of_text
from .table import Table, printable

PLACED, NOT_PLACED = "placed", "not placed"  # what became of each of Eve's traces
NO_KEY = Kind("no key")
EVE_NOT_PLACED = Kind("Eve not placed")
BEYOND_THE_CHANNEL = Kind("beyond the channel")
PATHS_NOT_RULED_OUT = Kind("paths not ruled out")
_WIDTH = 110

BUDGET = {
    "predictable": "predictable from the past",
    "public_positions_and_errors": "told by positions, errors and figures",
    "known_to_eve": "known to Eve",
    "reconciliation": "reconciliation parities",
    "confirmation": "key confirmation",
    "hashing_margin": "leftover-hash margin",
    "rounding": "rounding to whole bytes",
}


_SETTINGS = {
    "scheme": "scheme",
    "levels": "levels",
    "guard": "guard band",
    "components": "components or subcarriers used",
    "average": "samples averaged into one",
    "smooth": "smoothing length",
    "detrend": "trend length",
    "interval": "interval between labels",
    "block": "block that shares its thresholds",
    "lag": "span of a difference",
    "min_run": "shortest run that is labelled",
    "active_samples": "samples in which the channel moves",
    "calibration_samples": "samples disclosed to choose these",
    "bit_error_rate": "Bob's bit error rate",
    "round_trips": "round trips to correct it",
    "epsilon": "epsilon (distance from uniform)",
}
_PARTS = {
    "predictable": {
        "beyond_channel": "  of which more than the channel shows",
        "beyond_paths": "  of which more than unseen paths would hold",
    },
    "public_positions_and_errors": {"published_figures": "  of which the published figures"},
}


def _about_eve(summary: Result) -> str:
    if not summary.get("eve_considered"):
        return "hears nothing that correlates (no trace of hers was given)"
    known = summary["budget"]["known_to_eve"]
    if PLACED not in summary["eve_alignment"]:
        return f"hears only her trace, which could not be placed and is priced as given ({known} bits)"
    return f"hears only her trace, which was placed and tells her {f'{known} bits' if known else 'nothing'}"


def key_verdict(summary: Result) -> str:
    if not summary["secret_bits"]:
        return "No key was made."
    rate = f" ({summary['secret_rate']:.4g} bit/s)" if summary.get("secret_rate") else ""
    return (
        f"{summary['secret_bits']} secret bits{rate}, the same at both ends. Their entropy is estimated, "
        f"not proven. It assumes a passive Eve who reads the messages and {_about_eve(summary)}; that she "
        "cannot model the surroundings or predict better than our guessers; and that these samples make no "
        "other key."
    )


def key_warnings(report: Result) -> list[Notice]:
    found = []
    if report.get("eve_considered") and PLACED not in report["eve_alignment"]:
        found.append(
            EVE_NOT_PLACED(
                "her trace could not be placed, since no stretch of it resembles the link at any "
                "lag, drift or sign that was tried. She may hear nothing, or her clock may be beyond the "
                "search, so this does not show that she knows nothing"
            )
        )
    if beyond := report.get("budget_parts", {}).get("beyond_channel"):
        found.append(
            BEYOND_THE_CHANNEL(
                f"the labels seem to hold {beyond} bits more than the channel's innovations "
                "do, as when a filter or transform spreads one event over many labels; those were taken off"
            )
        )
    if beyond := report.get("budget_parts", {}).get("beyond_paths"):
        found.append(
            PATHS_NOT_RULED_OUT(
                f"an envelope of this length cannot be told from some hundreds of fixed "
                f"paths, which would hold {beyond} bits fewer; those were taken off, and coherent IQ "
                "would keep them"
            )
        )
    return found


def _setting(value: object) -> str:
    return f"{value:.2g}" if isinstance(value, float) else printable(str(value))


def key(summary: Result) -> list[Table]:
    found = []
    if settings := summary.get("settings"):
        known = {**summary, **settings}
        rows = [[label, _setting(known[name])] for name, label in _SETTINGS.items() if name in known]
        found.append(Table("Settings; lengths are in samples after averaging", ["", "value"], rows))
    if budget := summary.get("budget"):
        left = budget["raw_bits"]
        rows = [["raw bits", "", str(left)]]
        for name, label in BUDGET.items():
            left -= budget[name]
            rows.append([label, str(-budget[name]), str(left)])
            parts = (
                (text, summary.get("budget_parts", {}).get(part))
                for part, text in _PARTS.get(name, {}).items()
            )
            rows += [[text, f"({bits})", ""] for text, bits in parts if bits]
        found.append(
            Table("Budget", ["", "bits", "left"], [*rows, ["secret bits", "", str(budget["secret_bits"])]])
        )
    if summary["secret_bits"] and "checks" in summary:
        rows = [list(check) for check in summary["checks"].items()]
        found.append(Table("SP 800-22 checks; a sound key fails each 1 time in 100", ["", "result"], rows))
    return found


def key_text(secret_bits: int, reason: str | None, report: Result) -> str:
    """What a `KeyResult` prints."""
    summary = {**report, "secret_bits": secret_bits}
    warnings = [NO_KEY(reason), *key_warnings(report)] if reason else key_warnings(report)
    return page_of_text([key_verdict(summary)], key(summary), warnings, _WIDTH)

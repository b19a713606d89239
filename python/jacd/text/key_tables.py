"""A key's verdict and budget as text."""

from __future__ import annotations

from ..notices import Kind, Notice
from .results import Result, page_of_text
from .table import Table, printable

PLACED, NOT_PLACED = "placed", "not placed"  # what became of each of Eve's traces
NO_KEY = Kind("no key")
EVE_NOT_PLACED = Kind("Eve not placed")
BEYOND_THE_CHANNEL = Kind("beyond the channel")
LEFT_OUT = Kind("left out")
MAY_HAVE_FEW_PATHS = Kind("perhaps few paths")
UNRELATED_PROBES = Kind("unrelated probes")
_DOUBTS = {
    MAY_HAVE_FEW_PATHS: "the spectrum is somewhat rougher than that of fading which keeps renewing itself, "
    "as when the paths are fixed. That may be chance; --paths holds the key to a number of them",
    UNRELATED_PROBES: "a probe says almost nothing of the next. Slow probing looks like that, and so does "
    "hopping. If the frequency, power or antenna changes by a public pattern, this key is too long: declare "
    "it with --public",
}
_WHY_LEFT_OUT = {
    "repeated": "repeat earlier ones",
    "periodic": "are periodic",
    "stuck": "do not change at all",
}
_LISTED = 5
_WIDTH = 110

BUDGET = {
    "predictable": "min-entropy loss (bias and memory)",
    "public_positions_and_errors": "public side information",
    "known_to_eve": "known to Eve",
    "reconciliation": "reconciliation parities",
    "confirmation": "key confirmation",
    "hashing_margin": "privacy amplification margin",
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
    "active_samples": "active samples (the channel moves)",
    "calibration_samples": "calibration samples (disclosed)",
    "bit_error_rate": "key disagreement rate (KDR)",
    "round_trips": "reconciliation round trips",
    "epsilon": "epsilon (distance from uniform)",
}
_PARTS = {
    "predictable": {
        "beyond_channel": "  of which over the channel's upper bound",
        "beyond_paths": "  of which over the stated paths' upper bound",
    },
    "public_positions_and_errors": {"published_figures": "  of which settings and estimates"},
}


def _about_eve(summary: Result) -> str:
    if not summary.get("eve_considered"):
        return "hears nothing that correlates with the link (no trace of hers was given)"
    known, covered = summary["budget"]["known_to_eve"], summary.get("eve_coverage", 1)
    told = f"cover {covered:.0%} of the key's time and tell her {f'{known} bits' if known else 'nothing'}"
    if PLACED not in summary.get("eve_alignment", []):
        return f"hears only her traces, which could not be placed. Taken row for row, they {told}"
    return f"hears only her traces, which {told}"


def _about_paths(summary: Result) -> str:
    least = summary.get("least_paths")
    needed = f"it takes at least {least:,} to hold this key" if least else "no number of them holds this key"
    if summary.get("paths"):
        return f"The key is held to what {summary['paths']:,} independent fixed paths could give; {needed}"
    return f"The fading keeps renewing itself. If it comes from independent fixed paths, {needed}"


def assumptions(summary: Result) -> str:
    """The model under which a key has its length."""
    names = ", ".join(map(printable, summary.get("public", [])))
    declared = (
        f"the public {names}" if names else "nothing else about the probes (nothing was declared public)"
    )
    return (
        f"{_about_paths(summary)}. Eve is passive, and knows the method, the statistics, every message and "
        f"{declared}. She {_about_eve(summary)}. Outside this model are a retraced route, an undeclared "
        "hop or power pattern, an Eve who models the surroundings or predicts better than our classifiers, "
        "and another key from the same samples."
    )


def key_verdict(summary: Result) -> str:
    if not summary["secret_bits"]:
        return "No key was made."
    rate = f" ({summary['secret_rate']:.4g} bit/s)" if summary.get("secret_rate") else ""
    return (
        f"{summary['secret_bits']} secret bits{rate}, the same at both ends. That length is estimated, not "
        f"proven, under this model. {assumptions(summary)}"
    )


def key_notes(report: Result) -> list[str]:
    """What was done to the samples before any label was cut."""
    notes = []
    if lost := report.get("lost_samples"):
        notes.append(
            f"{lost} probes are missing at one end or both; their gaps are bridged, and make no labels"
        )
    if names := report.get("public"):
        notes.append(f"taken as public, and their mean levels taken off: {', '.join(map(printable, names))}")
    if names := report.get("series_by"):
        notes.append(
            f"each value of {', '.join(map(printable, names))} fades in its own way, so the key comes "
            f"from {report.get('series')} of them, as unlike as could be found"
        )
    if copies := report.get("copied_columns"):
        notes.append(f"{copies} columns are delayed copies of others, and are not counted again")
    return notes


def _stretch(stretch: Result) -> str:
    why = _WHY_LEFT_OUT.get(stretch["why"], f"were {printable(stretch['why'])}")
    where = " at Bob's end" if stretch["end"] == "bob" else ""
    return f"{stretch['start']} to {stretch['stop'] - 1} {why}{where}"


def _left_out(report: Result) -> Notice:
    stretches = sorted(report["left_out"], key=lambda each: each["start"] - each["stop"])
    places = map(_stretch, sorted(stretches[:_LISTED], key=lambda each: each["start"]))
    others = "; and so on" if len(stretches) > _LISTED else ""
    return LEFT_OUT(
        f"{report.get('left_out_samples')} samples make no labels. Samples {'; '.join(places)}{others}"
    )


def key_warnings(report: Result) -> list[Notice]:
    found = [kind(detail) for kind, detail in _DOUBTS.items() if kind.phrase in report.get("doubts", [])]
    if report.get("left_out"):
        found.append(_left_out(report))
    if report.get("eve_considered") and PLACED not in report.get("eve_alignment", []):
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
    return page_of_text([*key_notes(report), key_verdict(summary)], key(summary), warnings, _WIDTH)

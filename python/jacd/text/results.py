"""A prediction and a measurement as tables, and the dicts that print as those."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from .digits import EXACT, correlation, decimals_for, decimals_within, fixed, half_width, significant
from .table import Table, printable, table_of

Result = Mapping[str, Any]
TOTALS = {
    "p_same": "same-bin share",
    "label_disagreement": "label disagreement",
    "bit_disagreement": "bit disagreement",
    "min_entropy": "label min-entropy (bit)",
    "bits_per_sample": "raw bits a sample",
    "sample_kgr": "raw KGR, a label per sample (bit/s)",
    "excursion_kgr": "raw KGR, a label per run (bit/s)",
}
_LINK: dict[str, tuple[str, Any]] = {
    "k_factor": ("K factor (line of sight over scatter)", lambda k: significant(k, 2) if k else "0"),
    "rho": ("rho (power correlation), less any noise found", correlation),
    "observed_rho": ("rho as observed", correlation),
    "snr_db": ("SNR (dB)", partial(fixed, decimals=1)),
    "doppler": ("Doppler (Hz)", significant),
    "oversampling": ("samples a Doppler period", significant),
    "rayleigh_distance": ("distance from Rayleigh (0 to 1)", partial(fixed, decimals=2)),
    "db_correlation": ("correlation of the ends' levels", correlation),
    "fading_correlation": ("the same, slow changes removed", correlation),
    "eve_correlation": ("Eve's correlation with either end", correlation),
    "lag": ("Bob's lag (samples)", partial(fixed, decimals=0)),
}
_WIDEBAND: dict[str, tuple[str, Any]] = {
    "subcarriers": ("subcarriers measured", str),
    "coherence_subcarriers": ("coherence bandwidth (subcarriers)", partial(fixed, decimals=1)),
    "coherence_bandwidth": ("coherence bandwidth (Hz)", lambda hz: significant(hz and float(f"{hz:.3g}"))),
    "shared_components": ("components that the ends share", str),
}
_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
NOTEBOOK_WIDTH = 110  # characters


def counted_decimals(value: float | None, runs: int, interval: Any = None) -> int:
    """The decimals of a count's figure: by its interval, or else as a mean of so many independent runs."""
    rough = 2 * value / math.sqrt(runs) if value and runs else None
    return decimals_within(value, half_width(interval) or rough)


def _bin_row(theory: Result, seen: Result, at: int) -> dict[str, str]:
    def of_bin(source: Result | None, name: str) -> Any:
        return ((source or {}).get(name) or {at: None})[at]

    def decimals(name: str, predicted: float | None) -> int:
        if (value := of_bin(seen, name)) is None:
            return decimals_for(predicted, 3 if seen or name == "mean_run" else EXACT)
        return counted_decimals(value, seen["runs"][at], of_bin(seen.get("intervals"), name))

    low, high = theory["thresholds"][at : at + 2]
    in_samples = partial(fixed, decimals=decimals("mean_run", of_bin(theory, "mean_run")))
    in_seconds = partial(fixed, decimals=decimals("jacd", of_bin(theory, "jacd")))
    return {
        "bin (RMS)": f"{low:.4f} - {math.inf if high is None else high:.4f}",
        "runs": fixed(of_bin(seen, "runs"), 0),
        "measured": in_samples(of_bin(seen, "mean_run")),
        "95% interval": in_samples(of_bin(seen.get("intervals"), "mean_run")),
        "predicted": in_samples(of_bin(theory, "mean_run")),
        "closed form": in_samples(of_bin(theory.get("closed_form"), "mean_run")),
        "measured (s)": in_seconds(of_bin(seen, "jacd")),
        "closed form (s)": in_seconds(of_bin(theory, "jacd")),
    }


def _total_row(theory: Result, seen: Result, name: str) -> dict[str, str]:
    value, interval = seen.get(name), seen.get("intervals", {}).get(name)
    if value is None:
        decimals = decimals_for(theory.get(name), 3 if seen else 4)
    elif name.endswith("disagreement"):  # it has no interval, and is about as sure as the same-bin share
        share = counted_decimals(seen["p_same"], sum(seen["runs"]), seen.get("intervals", {}).get("p_same"))
        decimals = max(share, decimals_for(value, 2))
    else:
        decimals = counted_decimals(value, sum(seen["runs"]), interval)
    cells = {"measured": value, "95% interval": interval, "predicted": theory.get(name)}
    return {"": TOTALS[name], **{heading: fixed(cell, decimals) for heading, cell in cells.items()}}


def comparison(theory: Result, measured: Result | None) -> list[Table]:
    """Each bin, and the totals: theory, beside the measurement if there is one."""
    seen = measured or {}
    title = "Mean joint run (how long both ends stay in a bin)"
    title += ", in samples unless marked" if seen or theory.get("closed_form") else ": the JACD"
    names = [name for name in TOTALS if seen.get(name) is not None or theory.get(name) is not None]
    return [
        table_of(title, [_bin_row(theory, seen, at) for at in range(len(theory["thresholds"]) - 1)]),
        table_of(
            "Agreement, and raw key generation rates (KGR); none is a secret rate",
            [_total_row(theory, seen, name) for name in names],
        ),
    ]


def _balanced(better: Result) -> list[Table]:
    theory = {"thresholds": better["thresholds"]}
    bins = [_bin_row(theory, better, at) for at in range(len(better["runs"]))]
    totals = [_total_row(theory, better, name) for name in ("p_same", "label_disagreement", "min_entropy")]
    return [
        table_of("Mean joint run under the thresholds that best balance this recording, in samples", bins),
        table_of("Agreement under those thresholds", [row for row in totals if row["measured"] != "-"]),
    ]


def _validation(halves: Result) -> Table:
    def row(label: str, values: list[Any], runs: int) -> list[str]:
        return [label, *(fixed(value, counted_decimals(values[0], runs)) for value in values)]

    both, runs = list(halves.values()), halves["fitted"]["runs"]
    rows = [
        row(f"mean run, bin {at}", [half["mean_run"][at] for half in both], n) for at, n in enumerate(runs)
    ]
    rows += [
        row(TOTALS[name], [half[name] for half in both], sum(runs)) for name in ("p_same", "min_entropy")
    ]
    header = ["", *(name.replace("_", " ") for name in halves)]
    return Table("The design on the part that it was fitted to, and on the rest", header, rows)


def _information_rows(shared: Result, sample_rate: float | None) -> Iterator[dict[str, str]]:
    for label, bits, interval in (
        ("shared by the ends", shared["bits_per_probe"], shared["interval"]),
        ("given Eve", shared["given_eve"], shared["given_eve_interval"]),
    ):
        if bits is not None:
            decimals = min(decimals_within(bits, half_width(interval)), decimals_for(interval[1], 3))
            yield {
                "": label,
                "bits a probe": fixed(bits, decimals),
                "95% interval": fixed(interval, decimals),
                "bit/s": significant(bits * sample_rate, 2) if sample_rate and interval[0] else "-",
            }


def _information(shared: Result, sample_rate: float | None) -> Table:
    title = "Estimated shared information, which a secret rate should stay under"
    return table_of(title, list(_information_rows(shared, sample_rate)))


def measurement(result: Result) -> list[Table]:
    link = result["link"]
    rows = [
        [label, text(link[name])]
        for name, (label, text) in _LINK.items()
        if name != "eve_correlation" or link[name] is not None
    ]
    found = [
        Table("Link; a dash is what this recording cannot tell", ["", "fitted"], rows),
        *comparison(result["theory"], result["measured"]),
    ]
    if better := result.get("balanced"):
        found += _balanced(better)
    if wideband := result.get("wideband"):
        title = "Across frequency; runs above are pooled, and rates are those of one subcarrier"
        rows = [[label, text(wideband[name])] for name, (label, text) in _WIDEBAND.items()]
        found.append(Table(title, ["", "measured"], rows))
    if shared := result.get("shared_information"):
        found.append(_information(shared, result["input"]["sample_rate"]))
    if halves := result.get("validation"):
        found.append(_validation(halves))
    return found


def describe_model(model: Result) -> str:
    names = {"rayleigh": "one Rayleigh channel", "rice": "one Rice channel"}
    what = names.get(
        model["name"], f"a Rice channel for each of {model['windows']} windows of {model['window']} samples"
    )
    return f"predicted by {what} (--model {model['name']}): {model['reason']}"


def describe_information(shared: Result, sample_rate: float | None) -> str:
    def estimate(cells: Mapping[str, str]) -> str:
        rate = "" if cells["bit/s"] == "-" else f", or {cells['bit/s']} bit/s"
        return f"{cells['bits a probe']} bits a probe (95%: {cells['95% interval']}){rate}"

    figures = "; given Eve, ".join(map(estimate, _information_rows(shared, sample_rate)))
    return f"The ends share an estimated {figures}. A secret rate should stay under that."


def describe_key_length(shared: Result, sample_rate: float | None) -> str:
    if not (probes := shared["probes_for_key"]):
        return "nothing here shows that a longer recording would give a key"
    time = ""
    if sample_rate:
        seconds = [each / sample_rate for each in probes]
        unit = next((name for name, size in _SECONDS.items() if size <= seconds[0]), "seconds")
        time = f" ({' to '.join(significant(each / _SECONDS[unit], 2) for each in seconds)} {unit})"
    return f"a 128-bit key would take roughly {fixed(probes, 0)} probes{time}"


def measurement_notes(result: Result) -> list[str]:
    notes = [*result["input"]["notes"], describe_model(result["model"])]
    if shared := result.get("shared_information"):
        notes.append(describe_key_length(shared, result["input"]["sample_rate"]))
    return notes


def page_of_text(notes: Iterable[str], tables: Iterable[Table], warnings: Iterable[str], width: int) -> str:
    """Notes, then tables, then warnings, with the prose wrapped to `width` characters."""
    wrap = textwrap.TextWrapper(width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    sections = [
        "\n".join(wrap.fill(printable(note)) for note in notes),
        *map(str, tables),
        "\n".join(wrap.fill(f"Warning, {printable(warning)}") for warning in warnings),
    ]
    return "\n\n".join(filter(None, sections))


class PrintedResult(dict[str, Any]):
    """A result of `predict` or `measure`: a dict that prints as its command's tables.

    `dict(result)` is the plain dict.
    """

    def __repr__(self) -> str:
        try:
            if "measured" in self:
                notes, tables = measurement_notes(self), measurement(self)
            else:
                notes, tables = [], comparison(self, None)
            return page_of_text(notes, tables, self["warnings"], NOTEBOOK_WIDTH)
        except (LookupError, TypeError, ValueError):  # the caller has changed it
            return super().__repr__()

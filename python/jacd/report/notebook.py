"""`jacd.plots`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..analysis.measure import analyse
from ..errors import require
from ..keys.result import KeyResult
from ..sweeps.grid import AXES
from ..sweeps.rows import read_rows
from .plots.key import budget_plot
from .plots.measure import recording_plots, result_plots
from .plots.sweep import sweep_plots


def _is_list_of(source: Any, kind: type) -> bool:
    return isinstance(source, Sequence) and len(source) > 0 and all(isinstance(each, kind) for each in source)


def plots(source: Any, *, against: str | None = None, **options: Any) -> dict[str, Figure]:
    """The plots of the reports, as matplotlib figures by name.

    They belong to no window, so nothing needs closing. A notebook shows one as a cell's value, and
    `savefig` writes PNG, PDF or SVG.

    Args:
        source: What to draw, which decides the names:

            - A recording, as `measure` takes it: "envelopes", "along", "distribution", "autocorrelation",
              "scatter", "durations", "run_lengths" and "balances"; with subcarriers, also
              "time_frequency" and "subcarriers".
            - What `measure` returned. It holds no samples, so only "durations" and "subcarriers".
            - A `KeyResult`, or the two from `generate_key`: "budget".
            - The rows of `sweep`, some of them, their DataFrame, or the path of their CSV: "overview", and
              each quantity under its column's name, such as "secret_rate", a journal's column wide.
        against: For a sweep, the setting on the x axis. By default the one with the most values.
        **options: For a recording, the arguments of `measure`, such as `unit` and `sample_rate` (Hz).

    Returns:
        A dict of `matplotlib.figure.Figure`.

    >>> import jacd
    >>> alice, bob = jacd.JakesChannel(jacd.Link(0.95, 1, 20), seed=1).generate(2000)
    >>> figure = plots(jacd.measure((alice, bob)))["durations"]
    >>> figure.axes[0].get_ylabel()
    'mean joint run (samples)'
    """
    if isinstance(source, (str, os.PathLike)):
        source = read_rows(source)
    if hasattr(source, "to_dict") and "scheme" in getattr(source, "columns", ()):
        source = source.to_dict("records")
    if _is_list_of(source, KeyResult):
        source = source[0]
    is_sweep = _is_list_of(source, Mapping)
    require(against is None or is_sweep, "against goes with the rows of a sweep")
    if not is_sweep and not isinstance(source, (KeyResult, Mapping)):
        return {plot.name: plot.figure for plot in recording_plots(analyse(source, **options)).plots}
    require(not options, f"{', '.join(options)} goes with a recording, not with a result")
    if is_sweep:
        require(all({*AXES} <= row.keys() for row in source), f"a sweep's rows need {', '.join(AXES)}")
        return sweep_plots(source, against)
    if isinstance(source, KeyResult):
        require("budget" in source.report, f"the exchange ended before it had a budget: {source.reason}")
        return {"budget": budget_plot(source.report["budget"])}
    require(
        {"theory", "measured"} <= source.keys(),
        "give a recording, or a result of measure, generate_key or sweep",
    )
    return {plot.name: plot.figure for plot in result_plots(source)}

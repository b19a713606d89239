"""Which plots a measurement has, and the part of the recording that they show."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...analysis.balance import equally_filled
from ...analysis.counting import count_batches
from ...analysis.empirical import design_from_recording, label_entropy
from ...analysis.measure import Analysis
from ...analysis.results import Counted
from ...errors import ParameterError
from ...recordings.pair import RecordedPair
from ...stream.meter import figures
from ...stream.quantize import NO_LABEL, label
from ...stream.runs import Runs, RunTracker, joint_labels
from ...text.progress import counted
from ...text.results import Result
from ...theory.design import Design, design_quantizer
from .base import balances_plot, durations_plot, envelopes_plot, run_lengths_plot, scatter_plot
from .model import along_plot, autocorrelation_plot, distribution_plot
from .wideband import subcarriers_plot, time_frequency_plot

_PLOTTED = 1 << 21  # values of each end
_IMAGE_STRETCHES = 2  # enough fades to compare the ends by eye, and about a pixel a probe


class Plot(NamedTuple):
    """`wide` says that it takes a page's whole width."""

    name: str
    title: str
    figure: Figure
    wide: bool = False


class Drawn(NamedTuple):
    """A recording's plots, its figures under each balance, and the pairs that both come from."""

    plots: list[Plot]
    balances: dict[str, Counted]
    shown: range


def _busy_start(analysis: Analysis) -> int:
    """Of the more active half of the stretches, the one in which Alice's label changes most often."""
    survey = analysis.survey
    labels = label(survey.amplitudes[0], analysis.design.bins)
    changes = np.count_nonzero(np.diff(labels), axis=-1).reshape(-1, survey.columns).sum(axis=1)
    active = survey.activity >= np.median(
        survey.activity if survey.still.all() else survey.activity[~survey.still]
    )
    return int(survey.starts[np.argmax(np.where(active, changes, -1))])


def _joint_runs(alice: np.ndarray, bob: np.ndarray, gaps: np.ndarray, design: Design) -> Runs:
    joint = joint_labels(label(alice, design.bins), label(bob, design.bins))
    runs = RunTracker().push(np.insert(joint, [*gaps, len(joint)], NO_LABEL))
    return runs._replace(start=runs.start - np.searchsorted(gaps + np.arange(len(gaps)), runs.start))


def _balances(part: RecordedPair, analysis: Analysis) -> dict[str, Counted]:
    design, model, powers = analysis.design, analysis.model, analysis.powers
    shape = (design.levels, min(design.thresholds[-1], 5.0))
    designs = {}
    for balance in counted(("jacd", "sampled", "acd", "equiprobable", "uniform", "measured"), "balance"):
        with suppress(ParameterError):  # a balance that this recording or guard does not allow is left out
            if balance == "measured":
                designs[balance] = design_from_recording(part, *shape, design.guard)[0]
            elif balance == "sampled":
                even = design_quantizer(model.link, *shape, "uniform", design.guard)
                designs[balance] = model.balanced(even, len(analysis.clean.pair) * part.width)
            else:
                designs[balance] = design_quantizer(model.design_link, *shape, balance, design.guard)
                if balance == "equiprobable":
                    designs[balance] = equally_filled(part, powers, designs[balance])
    return {
        name: {
            **figures(count_batches(part, each, powers).sum(axis=0), part.sample_rate),
            "min_entropy": label_entropy(label(part.alice.amplitude(), each.bins, np.sqrt(powers[0]))),
        }
        for name, each in designs.items()
    }


def result_plots(result: Result) -> list[Plot]:
    """Those that need no samples."""
    durations = durations_plot(result["theory"], result["measured"])
    found = [Plot("durations", "Measured against predicted runs", durations)]
    if wideband := result.get("wideband"):
        found.append(Plot("subcarriers", "Each subcarrier", subcarriers_plot(wideband), True))
    return found


def _sample_plots(part: RecordedPair, first: int, busy: int, analysis: Analysis) -> list[Plot]:
    """`part` starts at pair `first` of the recording, and its busy stretch at pair `busy`."""
    result, stretch = analysis.result, analysis.survey.length
    alice, bob = (end / np.sqrt(power) for end, power in zip(part.envelopes(), analysis.powers))
    found, which = [], ""
    if wideband := result.get("wideband"):
        start = max(min(busy - first, len(part) - _IMAGE_STRETCHES * stretch), 0)
        shown = slice(start, start + _IMAGE_STRETCHES * stretch)
        image = time_frequency_plot(alice[shown], bob[shown], first + start, wideband)
        found.append(
            Plot("time_frequency", "Both ends over time and frequency, in a busy stretch", image, True)
        )
        alice, bob = (end.reshape(len(end), -1)[:, part.width // 2] for end in (alice, bob))
        which = f", on subcarrier {analysis.clean.columns[part.width // 2]}"
    runs, thresholds = _joint_runs(alice, bob, part.gaps, analysis.design), result["thresholds"]
    envelopes = envelopes_plot(alice, bob, thresholds, runs, first, range(busy, busy + stretch))
    scatter = scatter_plot(alice, bob, thresholds)
    return [
        *found,
        Plot("envelopes", f"Envelopes, thresholds and joint runs{which}", envelopes, True),
        Plot("scatter", f"Bob against Alice; same bin is shaded{which}", scatter),
        Plot("run_lengths", f"Run-length distributions{which}", run_lengths_plot(runs)),
    ]


def recording_plots(analysis: Analysis) -> Drawn:
    pair, busy = analysis.clean.pair, _busy_start(analysis)
    count = min(len(pair), _PLOTTED // pair.width)
    first = min(busy, len(pair) - count) if busy + analysis.survey.length > count else 0
    alice, bob = (trace.window(first, count) for trace in (pair.alice, pair.bob))
    part = replace(pair, alice=alice, bob=bob, gaps=pair.gaps_within(first, first + count))
    balances = _balances(part, analysis)
    compared = balances_plot({name: each["mean_run"] for name, each in balances.items()})
    found = [
        *_sample_plots(part, first, busy, analysis),
        Plot("along", "Along the recording", along_plot(analysis), True),
        Plot("distribution", "The envelope's distribution", distribution_plot(analysis)),
        Plot("autocorrelation", "The power's autocorrelation", autocorrelation_plot(analysis)),
        *result_plots(analysis.result),
        Plot("balances", "The balances compared", compared),
    ]
    return Drawn(found, balances, range(first, first + count))

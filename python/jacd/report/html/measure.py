"""The report of `jacd measure`."""

from __future__ import annotations

from collections.abc import Sequence

from ...analysis.balance import UNBALANCED
from ...analysis.diagnose import EVE_CORRELATES, MOSTLY_STILL, PREDICTION_OFF
from ...analysis.measure import CHECKED_RUNS, Analysis
from ...analysis.results import Measurement
from ...files import PathLike, write_text
from ...notices import kinds_of
from ...series.reciprocity import FLAWS
from ...text.digits import correlation
from ...text.progress import counted
from ...text.results import measurement, measurement_notes
from .. import tables
from ..plots.measure import recording_plots
from . import page as html


def _verdict(result: Measurement) -> str:
    """Green only if the ends share moving fading that nobody overhears, in balanced bins, as predicted."""
    kinds = kinds_of(result["warnings"])
    if flaws := [kind.phrase for kind in kinds if kind in FLAWS]:
        return html.verdict(
            f"Not fit for a key: {', '.join(flaws)}. The raw rates below hold no secret.", False
        )
    model = result["model"]
    doubts = {EVE_CORRELATES, PREDICTION_OFF, MOSTLY_STILL, UNBALANCED}.intersection(kinds)
    overheard = ", which Eve shares in part" if EVE_CORRELATES in doubts else ""
    agreement = f", and are in the same bin {result['measured']['p_same']:.0%} of the time."
    if UNBALANCED in doubts:
        agreement = ". But the bins are far from balanced, so the same-bin share says little."
        if better := result.get("balanced"):
            agreement += f" Under the thresholds given below it is {better['p_same']:.0%}."
    sentences = [
        f"Reciprocal fading{overheard}: the ends' levels have a "
        f"correlation of {correlation(result['link']['db_correlation'])}{agreement}"
    ]
    if MOSTLY_STILL in doubts:
        sentences.append(f"But the channel is still for {model['still_share']:.0%} of the recording.")
    if (factor := model["worst_factor"]) is None:
        sentences.append(
            f"The prediction is unchecked: no predicted bin has {CHECKED_RUNS} independent runs."
        )
    elif PREDICTION_OFF in doubts:
        sentences.append(
            f"The prediction fails: the {model['name']} model is {factor:.1f} times off in one bin."
        )
    else:
        sentences.append(f"The {model['name']} model predicts the mean runs within a factor {factor:.2f}.")
    sentences.append("The rates here are raw; jacd keygen says how much is secret.")
    return html.verdict(" ".join(sentences), not doubts and factor is not None)


def write_measure_report(path: PathLike, analysis: Analysis, words: Sequence[str]) -> None:
    result, drawn = analysis.result, recording_plots(analysis)
    pictures = [(plot.wide, html.picture(plot.title, plot.figure)) for plot in counted(drawn.plots, "plot")]
    notes = measurement_notes(result)
    if len(drawn.shown) < len(analysis.clean.pair):
        notes.append(
            f"the plots of samples and runs, and the balances, use {len(drawn.shown)} pairs from pair "
            f"{drawn.shown.start} on"
        )
    sections = [
        _verdict(result),
        html.bullets("Warnings", result["warnings"]),
        *(picture for wide, picture in pictures if wide),
        html.grid(*(picture for wide, picture in pictures if not wide)),
        *map(
            html.table, [*measurement(result), tables.balances(drawn.balances), *tables.subcarriers(result)]
        ),
        html.bullets("How the input was read", notes),
    ]
    write_text(path, html.page("gr-jacd measurement", sections, words))

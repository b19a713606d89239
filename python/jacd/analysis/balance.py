"""Whether a design's bins are balanced on a recording, and thresholds that are."""

from __future__ import annotations

import numpy as np

from ..notices import Kind, Notice
from ..recordings.pair import RecordedPair
from ..stream.meter import Figures, figures
from ..stream.quantize import label
from ..text.digits import significant
from ..theory.bin_search import longest_shortest, measured_runs, most_even, quantile_edges
from ..theory.design import Design
from ..theory.rice import mass
from .counting import count_batches
from .empirical import label_entropy
from .excerpt import sample
from .results import Balanced, Counted

UNBALANCED = Kind("unbalanced bins")
_BALANCES_OF_RUNS = ("jacd", "sampled", "measured")
_CROWDED = 0.8  # of the labels in one bin; no balance puts more there on Rayleigh fading
_UNEVEN = 2.5  # the longest mean run over the shortest; a mild line of sight, of K = 3, gives 2.1
_SURE_RUNS = 15  # a mean over so many is good to a quarter
_STARVED = 0.05  # of the runs that a bin would have on the design's own link
_FEWEST_MISSED = 2  # runs; below it, that share could be missed by chance
_STRETCH = 1 << 15  # values of each end, in each of the stretches that thresholds are fitted to
_CANDIDATES = 256
_LEAST_FILL = 0.1  # of an equal share; a rare bin may have long runs, but it is no part of a balance
_DECIMALS = 4  # as the tables print thresholds


def _candidates(values: np.ndarray, r_max: float, count: int) -> np.ndarray:
    inner = quantile_edges(values[(values > 0) & (values <= r_max)], count)
    return np.concatenate([[0], inner, [r_max]])


def equally_filled(pair: RecordedPair, powers: np.ndarray, design: Design) -> Design:
    """`design` with the thresholds that fill its bins most equally; as it is if there are too few levels."""
    values = sample(pair, powers, size=_STRETCH).amplitudes.ravel()
    edges = _candidates(values, design.thresholds[-1], design.levels)
    if len(edges) != design.levels + 1 or design.guard:  # ties or guard bands call for a search
        edges = _candidates(values, design.thresholds[-1], 2 * _CANDIDATES)
        if (cuts := longest_shortest(measured_runs([values], edges, design.guard)[0], design.levels)) is None:
            return design
        edges = edges[cuts]
    return Design(edges, design.guard, design.balance, design.link)


def balanced(pair: RecordedPair, powers: np.ndarray, design: Design) -> Balanced | None:
    """Bins like those of `design` with the most nearly equal mean runs, counted on the whole recording."""
    ends = sample(pair, powers, size=_STRETCH).rows.swapaxes(1, 2)
    edges = np.unique(_candidates(ends, design.thresholds[-1], _CANDIDATES).round(_DECIMALS))
    gaps = pair.gaps if ends.shape[1] == len(pair) else ()
    samples, runs = measured_runs(list(ends), edges, design.guard, gaps)
    runs[samples < _LEAST_FILL * samples[0, -1] / design.levels] = 0
    if (cuts := most_even(runs, design.levels)) is None:
        return None
    found = Design(edges[cuts], design.guard)
    counted = figures(count_batches(pair, found, powers).sum(axis=0), pair.sample_rate)
    entropy = label_entropy(label(ends[0], found.bins))
    return {**counted, "min_entropy": entropy, "thresholds": list(found.thresholds)}


def _unevenness(counted: Figures) -> float:
    means = [mean for mean, runs in zip(counted["mean_run"], counted["runs"]) if mean and runs >= _SURE_RUNS]
    return max(means) / min(means) if means else 1.0


def imbalance(design: Design, counted: Counted) -> str | None:
    """How the bins are far from balanced, if they are. Runs are judged only if the design balances them."""
    if counted["min_entropy"] is not None and (share := 2 ** -counted["min_entropy"]) > _CROWDED:
        return f"one bin holds {share:.0%} of the labels, so the ends would often agree by chance"
    if design.balance not in _BALANCES_OF_RUNS:
        return None
    if (ratio := _unevenness(counted)) > _UNEVEN:
        return f"the mean run of one bin is {ratio:.1f} times that of another"
    if design.balance == "jacd":
        least = _STARVED * sum(counted["runs"]) * mass(*design.bins, design.link.observed_k_factor[0])
        if starved := int(np.sum((np.array(counted["runs"]) < least) & (least > _FEWEST_MISSED))):
            return f"the ends hardly ever meet in {starved} of the {design.levels} bins"
    return None


def imbalance_warning(fault: str, better: Balanced | None) -> Notice:
    if better is None:
        return UNBALANCED(f"{fault}; the recording has too few levels or runs for so many bins")
    edges = ",".join(f"{edge:g}" for edge in better["thresholds"])
    runs = ", ".join(significant(mean, 2) for mean in better["mean_run"])
    verb = "balances" if _unevenness(better) <= _UNEVEN else "comes nearest to balancing"
    advice = f"--thresholds {edges} {verb} this recording, with mean runs of {runs} samples"
    return UNBALANCED(f"{fault}; {advice}")

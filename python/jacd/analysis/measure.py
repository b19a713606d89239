"""Everything that `jacd measure` says about a recorded pair."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import positive, require
from ..notices import kinds_of
from ..recordings.pair import RecordedPair
from ..series.arrays import samples_and_unit
from ..series.reciprocity import FLAWS
from ..stream.meter import Figures, figures, worst_factor
from ..stream.quantize import label
from ..text.results import PrintedResult
from ..theory.design import Design, design_quantizer
from ..theory.link import Link
from ..theory.prediction import Prediction
from .balance import balanced, equally_filled, imbalance, imbalance_warning
from .counting import Progress, count_batches, intervals, power_moments
from .diagnose import diagnose, model_warnings
from .empirical import label_entropy
from .fit import LinkFitter
from .information import information_of
from .models import Model, Overrides, check_choice, choose_model
from .results import Measurement, ModelSummary, Wideband
from .wideband import Cleaned, across_frequency, cleaned
from .windows import Survey, survey

PASSES = 2
CHECKED_RUNS = 100  # a bin's mean run is then good to about a tenth
Recording = RecordedPair | tuple[ArrayLike, ArrayLike] | np.ndarray
Designer = Design | Callable[[Link], Design]


@dataclass(frozen=True)
class Analysis:
    """The `result`, and what it was made from, for a report to draw."""

    result: Measurement
    design: Design
    model: Model
    clean: Cleaned
    powers: np.ndarray
    fitter: LinkFitter
    survey: Survey


def _worst_factor(theory: Prediction, measured: Figures, wideband: Wideband | None) -> float | None:
    # Runs on neighbouring subcarriers repeat each other, so more of them are needed.
    copies = wideband["subcarriers"] / max(wideband["shared_components"], 1) if wideband else 1
    return worst_factor(theory["mean_run"], measured, CHECKED_RUNS * copies)


def _summary(model: Model, along: Survey, factor: float | None) -> ModelSummary:
    return {
        "name": model.name,
        "reason": model.reason,
        "window": model.mixture.window if model.mixture else None,
        "windows": len(model.mixture.fits.rho) if model.mixture else None,
        "worst_factor": factor,
        "still_share": float(along.still.mean()),
    }


def _notes(recorded: RecordedPair, clean: Cleaned) -> list[str]:
    notes = list(recorded.remarks.notes)
    if dropped := recorded.width - len(clean.columns):
        notes.append(f"{dropped} of {recorded.width} subcarriers carry no signal and are left out")
    if clean.packet_gain_removed:
        notes.append("each probe divided by its own RMS, since the ends do not share its overall level")
    return notes


def _from_arrays(ends: Any, unit: str | None, sample_rate: float | None) -> RecordedPair:
    require(
        (isinstance(ends, (tuple, list)) or getattr(ends, "ndim", 0) > 1) and len(ends) == 2,
        "give a RecordedPair, as from open_pair, or two arrays as (alice, bob)",
    )
    alice, alice_unit = samples_and_unit("Alice's array", ends[0], unit)
    bob, bob_unit = samples_and_unit("Bob's array", ends[1], unit)
    pair = RecordedPair.from_arrays(alice, bob, sample_rate)
    pair.remarks.notes.append(f"Alice's array read as {alice_unit}, and Bob's as {bob_unit}")
    return pair


def _as_pair(pair: Recording, unit: str | None, sample_rate: float | None) -> RecordedPair:
    if not isinstance(pair, RecordedPair):
        return _from_arrays(pair, unit, sample_rate)
    require(unit is None, "a RecordedPair holds amplitudes already: give the unit to open_pair")
    return pair if sample_rate is None else replace(pair, sample_rate=positive("sample rate", sample_rate))


def analyse(
    recording: Recording,
    design: Designer = design_quantizer,
    overrides: Overrides | None = None,
    progress: Progress | None = None,
    *,
    unit: str | None = None,
    sample_rate: float | None = None,
    model: str = "auto",
    spacing: float | None = None,
) -> Analysis:
    """The stages of `measure`, whose arguments these are."""
    recorded, overrides = _as_pair(recording, unit, sample_rate), overrides or {}
    check_choice(model, overrides)
    spacing = None if spacing is None else positive("subcarrier spacing", spacing)
    clean = cleaned(recorded)
    pair, rate = clean.pair, recorded.sample_rate
    moments = power_moments(pair, progress)
    fitter = LinkFitter(pair, moments.powers, moments.rho)
    fitted = choose_model(pair, moments, fitter, model, overrides)
    if isinstance(design, Design):
        design = replace(design, link=fitted.design_link)
    elif (design := design(fitted.design_link)).balance == "sampled":
        design = fitted.balanced(design, len(pair) * pair.width)
    elif design.balance == "equiprobable":
        design = equally_filled(pair, moments.powers, design)

    with ThreadPoolExecutor(1) as beside:  # these need no counts, and would each leave a core idle
        surveyed = beside.submit(survey, pair, moments.powers, fitted.fit)
        diagnosed = beside.submit(diagnose, pair, recorded, fitted.fit["oversampling"])
        informed = beside.submit(information_of, pair, recorded.alice.ids)
        predicted = beside.submit(fitted.predict, design, rate is not None)
        batches = count_batches(pair, design, moments.powers, progress)
    along, (diagnosis, warnings), shared = surveyed.result(), diagnosed.result(), informed.result()
    counts = batches.sum(axis=0)
    counted, theory = figures(counts, rate), predicted.result()
    wideband = (
        across_frequency(clean, recorded.width, moments, counts, spacing) if recorded.width > 1 else None
    )
    summary = _summary(fitted, along, _worst_factor(theory, counted, wideband))
    warnings += model_warnings(len(pair), fitted.fit, summary, warnings)
    entropy = label_entropy(label(fitter.sample.rows[0], design.bins))
    is_flawed = bool(set(kinds_of(warnings)) & set(FLAWS))
    if shared and is_flawed:
        shared["probes_for_key"] = None
    result: Measurement = {
        "thresholds": list(design.thresholds),
        "theory": theory,
        "measured": {**counted, "min_entropy": entropy, "intervals": intervals(batches, rate)},
        "link": {**fitted.fit, **diagnosis},
        "model": summary,
        "shared_information": shared,
        "input": {
            "sample_rate": rate,
            **pair.pairing,
            "gaps": len(pair.gaps),
            "notes": _notes(recorded, clean),
        },
        "warnings": [*warnings, *pair.remarks.warnings, *theory["warnings"]],
    }
    if wideband:
        result["wideband"] = wideband
    if not is_flawed and (fault := imbalance(design, result["measured"])):
        if better := balanced(pair, moments.powers, design):
            result["balanced"] = better
        result["warnings"].insert(0, imbalance_warning(fault, better))
    return Analysis(result, design, fitted, clean, moments.powers, fitter, along)


def measure(
    pair: Recording,
    design: Designer = design_quantizer,
    overrides: Overrides | None = None,
    progress: Progress | None = None,
    *,
    unit: str | None = None,
    sample_rate: float | None = None,
    model: str = "auto",
    spacing: float | None = None,
) -> Measurement:
    """Fit, count and diagnose a recording. All rates are raw: none is a secret rate.

    Args:
        pair: A `RecordedPair`, or (Alice, Bob) as aligned arrays of N probes, or of N probes by K
            subcarriers. They may be complex gains, amplitudes or logged levels.
        design: The thresholds, or a function that makes them from the fitted Rayleigh link. If the
            function asks for the "sampled" balance, that is made under the fitted model. The
            "equiprobable" one is made from the recording's own distribution.
        overrides: Values to use instead of the fitted ones, by field of `Link`: "rho", "doppler" (Hz),
            "snr_db" or "k_factor".
        progress: Called with the number of pairs just done, over two passes.
        unit: What real arrays hold: "amplitude", "power", "db" (dBm too) or "neg-db" (minus dBm). By
            default they are dB if negative throughout, and amplitudes if never negative.
        sample_rate: Probes a second, in Hz. Without one here or in the pair, figures in seconds are None.
        model: What predicts: "rayleigh", "rice", "windows" (a Rice channel for every 200 samples), or
            "auto" for the simplest that holds.
        spacing: The distance between neighbouring subcarriers in Hz, for the coherence bandwidth.

    Returns:
        The JSON of `jacd measure`, as a dict that prints as its tables: `measured` beside `theory` (which
        is as from `predict`), the fitted `link`, the `model` that predicted, `shared_information` (None
        under 128 probes), `warnings`, and for several subcarriers `wideband`. Where the bins are far from
        balanced, `balanced` has thresholds that are, with their figures. `mean_run` is in samples,
        `jacd` in seconds, and the key generation rates `sample_kgr` and `excursion_kgr` in bit/s.
        `jacd.plots` draws the same arguments.

    >>> from jacd import JakesChannel, Link
    >>> alice, bob = JakesChannel(Link(0.95, 10, 200, k_factor=5), seed=1).generate(200_000)
    >>> result = measure((alice, bob), sample_rate=200)
    >>> result["model"]["name"], round(result["link"]["k_factor"]), round(result["link"]["doppler"])
    ('rice', 5, 10)
    """
    analysis = analyse(
        pair, design, overrides, progress, unit=unit, sample_rate=sample_rate, model=model, spacing=spacing
    )
    return cast(Measurement, PrintedResult(analysis.result))

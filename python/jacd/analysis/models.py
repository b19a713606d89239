"""Which model holds for a recording, and what it predicts. No run is counted in choosing or fitting it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import one_of, require
from ..recordings.pair import RecordedPair
from ..theory.design import Design, design_quantizer
from ..theory.link import Link
from ..theory.prediction import LabelStatistics, Prediction, link_statistics, summarise
from .counting import PowerMoments
from .diagnose import chance_distance
from .excerpt import sample
from .fit import LinkFitter, fitted_link
from .mixture import Mixture
from .results import LinkFit
from .windows import WINDOW, model_windows, unevenness

Overrides = dict[str, Any]  # values of a Link's fields
MODELS = ("auto", "rayleigh", "rice", "windows")
_CLOSE_DISTRIBUTION = 0.02  # a Kolmogorov distance, beyond chance; levels in whole dB are 0.04 from Rayleigh
_EVEN = 0.03  # stationary Jakes channels reach about 0.01


@dataclass(frozen=True)
class Model:
    """`link` is the one channel that fits best, and `mixture` the windows, if they predict instead.

    `design_link` is what thresholds are made for unless they are balanced under the model: the paper's
    Rayleigh channel, or the K factor that was given. A share `missing` of the pairs has no level, and a
    share `broken` of the rest is followed by such a pair or by a gap.
    """

    name: str
    reason: str
    fit: LinkFit
    link: Link
    design_link: Link
    mixture: Mixture | None
    has_doppler: bool
    missing: float
    broken: float

    def balanced(self, design: Design, values: int) -> Design:
        """The sampled balance with the levels, top and guard of `design`, given `values` pairs in all."""
        if self.mixture and (edges := self.mixture.balanced(design, values, self.broken)) is not None:
            return Design(edges, design.guard, "sampled", self.link)
        # Windows whose levels are too few to fill the bins leave it to the single link.
        return design_quantizer(self.link, design.levels, design.thresholds[-1], "sampled", design.guard)

    def predict(self, design: Design, has_rate: bool) -> Prediction:
        """The prediction, less the figures that rest on something unknown."""
        shares, entropy, runs = (
            self.mixture.statistics(design) if self.mixture else link_statistics(design, self.link)
        )
        if runs is not None and self.broken:
            runs = 1 / (self.broken + (1 - self.broken) / runs)
        theory = summarise(design, self.link, LabelStatistics(shares * (1 - self.missing), entropy, runs))
        if not self.has_doppler:
            theory.update({"closed_form": None, "jacd": None, "warnings": []})
            if not self.mixture:
                theory.update({"mean_run": None, "excursion_kgr": None})
        if not has_rate:
            theory.update({"jacd": None, "sample_kgr": None, "excursion_kgr": None})
            if theory["closed_form"]:
                theory["closed_form"]["excursion_kgr"] = None
        return theory


def _broken_share(pair: RecordedPair, moments: PowerMoments) -> float:
    lost = 0.0
    if moments.missing:
        present = np.isfinite(sample(pair, moments.powers).rows).all(axis=0)
        lost = np.sum(present[:, :-1] & ~present[:, 1:]) / max(present.sum(), 1)
    return float(1 - (1 - lost) * (1 - len(pair.gaps) / len(pair)))


def _why_not_one(pairs: int, fitter: LinkFitter, fit: LinkFit, observed_k: np.ndarray) -> str | None:
    """Why a single channel does not describe the recording, if it does not."""
    oversampling = fit["oversampling"]
    if unevenness(fitter, oversampling if fit["is_jakes"] else None) > _EVEN:
        return "the channel changes along the recording"
    if fitter.distance(observed_k) > _CLOSE_DISTRIBUTION + chance_distance(pairs, oversampling):
        return "the envelope's distribution is not that of one Rice channel"
    if oversampling is None:
        return "no Doppler can be told from the recording"
    return None if fit["is_jakes"] else "the spectrum is not Jakes's"


def check_choice(wanted: str, overrides: Overrides) -> None:
    one_of("model", wanted, MODELS)
    require(
        wanted != "rayleigh" or not overrides.get("k_factor"),
        "the rayleigh model has no K factor: choose rice, or leave the K factor out",
    )


def choose_model(
    pair: RecordedPair, moments: PowerMoments, fitter: LinkFitter, wanted: str, overrides: Overrides
) -> Model:
    """The simplest model that holds, unless one is `wanted`. `overrides` replaces fields of the links."""
    observed_k = np.zeros(2)
    if wanted != "rayleigh":
        observed_k = fitter.observed_k_factors(moments.variances, forced=wanted == "rice")
    rayleigh = fitter.fit(np.zeros(2))
    fit = fitter.fit(observed_k) if observed_k.any() else rayleigh
    k_factor = overrides.get("k_factor")
    link = replace(fitted_link(rayleigh if k_factor == 0 else fit, pair.sample_rate), **overrides)
    design_link = replace(fitted_link(fit if k_factor else rayleigh, pair.sample_rate), **overrides)
    name = single = "rice" if link.k_factor else "rayleigh"
    if wanted != "auto":
        name, reason = wanted, "it was asked for"
    elif overrides:
        reason = "values of the link were given"
    elif len(pair) < WINDOW or moments.rho is None:
        reason = "the recording is too short or too constant for more"
    elif flaw := _why_not_one(len(pair), fitter, fit, observed_k):
        name, reason = "windows", flaw
    else:
        reason = f"one channel {'with' if link.k_factor else 'without'} a line of sight holds throughout"

    mixture = None
    if name == "windows":
        require(len(pair) >= WINDOW, f"the windows model needs {WINDOW} pairs, and there are {len(pair)}")
        amplitudes, fits = model_windows(pair, moments.powers)
        if len(fits.rho):
            mixture = Mixture(amplitudes, fits)
        else:
            require(wanted == "auto", "the windows model needs pairs in which both ends have a level")
            name, reason = single, "no window has levels at both ends"
    has_doppler = fit["oversampling"] is not None or "doppler" in overrides
    broken = _broken_share(pair, moments)
    return Model(name, reason, fit, link, design_link, mixture, has_doppler, moments.missing, broken)

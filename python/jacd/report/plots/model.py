"""Plots of a recording against the model that was fitted to it."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy.special import j0

from ...analysis.fit import doppler_of_step
from ...analysis.measure import Analysis
from ...analysis.windows import STILL_DB, WindowFits, fit_windows
from ...theory.link import Link
from ...theory.rice import mass, power_correlation, power_shares, scatter_correlation
from .base import COLOURS, new_figure

_FLOOR = 1e-3  # the least share on the distribution's axis
_MOST_WINDOWS = 512


def _model_label(analysis: Analysis) -> str:
    model = analysis.model
    if model.mixture:
        return f"Rice, for each {model.mixture.window} samples"
    return f"Rice, K = {model.link.k_factor:.3g}" if model.link.k_factor else "Rayleigh"


def distribution_plot(analysis: Analysis) -> Figure:
    figure, axes = new_figure(5, 4.2)
    model, shares = (
        analysis.model,
        np.unique([np.geomspace(_FLOOR, 0.5, 200), np.linspace(0.5, 1 - _FLOOR, 200)]),
    )
    levels = []
    for name, end in zip(("Alice", "Bob"), analysis.fitter.sample.rows):
        present = end[np.isfinite(end) & (end > 0)]
        if len(present):
            levels.append(20 * np.log10(np.quantile(present, shares)))
            axes.plot(levels[-1], shares, label=name)
    grid = np.linspace(np.min(levels or 0) - 1, np.max(levels or 0) + 1, 300)
    amplitudes = 10 ** (grid / 20)
    if model.mixture:
        modelled = np.searchsorted(model.mixture.envelopes[0], amplitudes) / model.mixture.envelopes.shape[1]
    else:
        modelled = mass(0.0, amplitudes, model.link.observed_k_factor[0])
    axes.plot(grid, modelled, "--", color="black", label=_model_label(analysis))
    if model.name != "rayleigh":
        axes.plot(grid, mass(0.0, amplitudes), ":", color="grey", label="Rayleigh")
    axes.set(xlabel="level (dB over RMS)", ylabel="share of samples below", yscale="log", ylim=(_FLOOR, 1.3))
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncol=2)
    return figure


def _link_autocorrelation(link: Link, lags: np.ndarray) -> np.ndarray:
    """Of Alice's power."""
    channel = 1 / (1 + link.noise[0] * (link.k_factor + 1))
    scatter = channel * j0(2 * np.pi * link.doppler[0] / (link.sample_rate or 1) * lags)
    return power_correlation(scatter, link.observed_k_factor[0])


def _windows_autocorrelation(fits: WindowFits, lags: np.ndarray) -> np.ndarray:
    """The same if each window had the Jakes spectrum. Only the first lag was fitted."""
    shown = slice(None, None, len(fits.rho) // _MOST_WINDOWS + 1)
    power, k_factor, step = (each[shown, None] for each in (fits.power[0], fits.k_factor, fits.step[0]))
    scatter = j0(2 * np.pi * doppler_of_step(scatter_correlation(step, k_factor)) * lags)
    within = power**2 * (1 + 2 * k_factor) * power_shares(k_factor)[1] ** 2
    covariance = np.mean(within * power_correlation(scatter, k_factor), axis=0)
    return (covariance + power.var()) / (within.mean() + power.var())


def autocorrelation_plot(analysis: Analysis) -> Figure:
    figure, axes = new_figure(5, 4.2)
    model, fitter = analysis.model, analysis.fitter
    reach = max(3 * (model.fit["oversampling"] or 0) / fitter.sample.stride, 12)
    lags = np.arange(min(int(reach) + 1, len(fitter.curves[0]))) * fitter.sample.stride
    for name, curve in zip(("Alice", "Bob"), fitter.curves):
        axes.plot(lags, curve[: len(lags)], label=name)
    if model.mixture:
        name, modelled = "if each window were Jakes", _windows_autocorrelation(model.mixture.fits, lags)
    else:
        name, modelled = _model_label(analysis), _link_autocorrelation(model.link, lags)
    axes.plot(lags, np.where(lags, modelled, 1), "--", color="black", label=name)
    axes.axhline(0, color="grey", lw=0.5)
    axes.set(xlabel="lag (samples)", ylabel="autocorrelation of the power")
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncol=2)
    return figure


def along_plot(analysis: Analysis) -> Figure:
    """K, rho and activity in each stretch. Over several subcarriers, K and rho are the medians."""
    figure, axes = new_figure(10, 5, 3)
    survey, count = analysis.survey, len(analysis.clean.pair)
    fits, middles = fit_windows(survey.amplitudes), survey.starts + survey.length / 2
    k_factor, rho = (
        np.median(each.reshape(-1, survey.columns), axis=1) for each in (fits.k_factor, fits.rho)
    )
    # Each stretch stands for the recording up to halfway to its neighbours.
    borders = np.concatenate([[0], (middles[1:] + middles[:-1]) / 2, [count]])
    changes = borders[np.flatnonzero(np.diff(survey.still, prepend=False, append=False))]
    still = [(start, stop - start) for start, stop in changes.reshape(-1, 2)]
    for each, values in zip(axes, (k_factor, rho, survey.activity)):
        each.plot(middles, values, ".", ms=4, color=COLOURS[0])
        each.broken_barh(
            still, (0, 1), transform=each.get_xaxis_transform(), color="0.85", lw=0, label="still"
        )
        each.set(xlim=(0, count))
    axes[0].set_yscale("symlog", linthresh=1)
    axes[0].set(ylabel="K factor", ylim=(-0.2, 2 * max(k_factor.max(), 5)))
    axes[1].set(ylabel="rho", ylim=(-0.3, 1.08))
    axes[2].axhline(STILL_DB, color="grey", lw=0.6, ls="--")
    axes[2].set(
        ylabel="activity (dB)",
        ylim=(0, 1.1 * max(survey.activity.max(), STILL_DB)),
        xlabel=f"sample; each point fits {survey.length} of them",
    )
    if still:
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return figure

"""Fits one Jakes channel, with a line of sight and white noise, to the two powers.

Only powers are used, so logs serve as well as IQ and a carrier offset does no harm. Their variance gives
the K factor. With a share g of the scatter due to the channel, the power's autocorrelation is
r (r + 2 K) / (1 + 2 K), with r = g J0, at every lag but zero. The fading stops at twice the Doppler, and
what lies above that is the white part.
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import j0

from ..parallel import side_by_side
from ..recordings.pair import RecordedPair
from ..series.correlation import correlation, lagged_products
from ..theory.arguments import MAX_K_FACTOR
from ..theory.jakes import FIRST_NULL
from ..theory.link import Link
from ..theory.rice import k_from_variance, mass, power_correlation, scatter_correlation
from .excerpt import sample, spread
from .results import LinkFit

_HALF_POWER = 0.1793  # J0^2 is one half at this many Doppler periods
_REACH = 2048  # lags of the autocorrelation
_WIDEST_LOBE = 256  # samples; a wider one is thinned, to show more fades
_ROUGH_FIT, _CLOSE_FIT = 0.08, 0.02  # RMS misfits of the main lobe, with and without a white floor to confirm
_LONGEST_BRIDGE = 8  # samples
_SIGNIFICANCE = 3  # standard errors by which the powers must vary less than Rayleigh's to show a K factor
_LEAST_MEMORY = 0.05  # neighbouring powers that correlate less show no main lobe to fit
_FADING_BAND = 2.3  # times the Doppler: the power's spectrum ends at 2, and the fit may be off
_HIGHEST_EDGE = 0.45  # cycles a sample; above it, too little of the spectrum is left for a floor
_KAISER_BETA = 14  # sidelobes near -106 dB, so that the fading does not leak into the floor
_NOISELESS = 1e-5  # a white share below this is an SNR of over 50 dB, and counts as none
_MOST_SHARED, _MOST_TILT = 0.1, 1.5  # a floor that the ends share, or that falls with frequency, is fading
_FULL_HEIGHT = 0.98  # a main lobe this high leaves no room for noise, within the fit's error


class _Fading(NamedTuple):
    doppler: float  # per sample
    height: float  # the share of the power's variance that is not white
    misfit: float


def _fill(excess_power: np.ndarray, missing: np.ndarray) -> None:
    """Bridge short holes, since the mean in their place would look like noise. Long ones get the mean."""
    holes, known = np.flatnonzero(missing), np.flatnonzero(~missing)
    excess_power[holes] = 0
    if len(known):
        widths = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, holes)] - 1
        short = holes[widths <= _LONGEST_BRIDGE]
        excess_power[short] = np.interp(short, known, excess_power[known])


def _excess_power(amplitude: np.ndarray) -> np.ndarray:
    """The power less its mean, with missing samples filled in."""
    with np.errstate(over="ignore", invalid="ignore"):
        excess_power = np.square(amplitude) - 1
    if (missing := ~np.isfinite(excess_power)).any():
        _fill(excess_power.reshape(-1), missing.ravel())
    return excess_power - excess_power.mean()


def _autocorrelation(excess_power: np.ndarray) -> np.ndarray:
    reach = min(_REACH, excess_power.shape[1] // 4)
    products = lagged_products(excess_power, excess_power, reach).sum(axis=0, dtype=float)[reach:]
    return products / products[0] if products[0] > 1e-11 * excess_power.size else np.zeros(reach + 1)


def _half_width(curve: np.ndarray) -> int:
    below = np.flatnonzero(curve[1:] < curve[1:2] / 2)
    return int(below[0]) + 1 if len(below) else len(curve)


def _fading(curve: np.ndarray, samples: int, k_factor: float) -> _Fading | None:
    """Least squares on the main lobe; None where neighbouring samples are all but independent."""
    width, least = _half_width(curve), max(_LEAST_MEMORY, 5 / math.sqrt(samples))
    if len(curve) < 8 or curve[1] < least or width == len(curve):
        return None
    lags = np.arange(1, min(max(3, math.ceil(width * FIRST_NULL / _HALF_POWER)), len(curve) - 1) + 1)
    doppler, height, misfit = _HALF_POWER / width, 1.0, 1.0
    for reach in (2.5, 1.05):
        trials = doppler * np.geomspace(1 / reach, reach, 81)
        shapes = power_correlation(j0(2 * np.pi * trials[:, None] * lags), k_factor)
        heights = np.minimum((shapes * curve[lags]).sum(axis=1) / (shapes**2).sum(axis=1), 1)
        errors = np.sqrt(np.mean((heights[:, None] * shapes - curve[lags]) ** 2, axis=1))
        best = int(np.argmin(errors))
        doppler, height, misfit = float(trials[best]), float(heights[best]), float(errors[best])
    return _Fading(doppler, height, misfit / height) if height > 0 else None


def _white_shares(excess_powers: list[np.ndarray], doppler: float) -> list[float] | None:
    """The white share of each power's variance, if there is a flat floor that the ends do not share."""
    size = min(256, excess_powers[0].shape[1] // 16)
    edge = _FADING_BAND * doppler + 5 / max(size, 1)
    if edge > _HIGHEST_EDGE:
        return None
    window = np.kaiser(size, _KAISER_BETA).astype(np.float32)
    band = fft.rfftfreq(size) > edge
    alice, bob = (
        fft.rfft(excess_power[:, : excess_power.shape[1] // size * size].reshape(-1, size) * window)[:, band]
        for excess_power in excess_powers
    )
    spectra = [np.mean(np.abs(end) ** 2, axis=0, dtype=float) for end in (alice, bob)]
    shares = [
        float(spectrum.mean() / (window @ window) / excess_power.var())
        for spectrum, excess_power in zip(spectra, excess_powers)
    ]
    if max(shares) < _NOISELESS:
        return [0.0, 0.0]
    shared = np.mean((alice * bob.conj()).real) / math.sqrt(spectra[0].mean() * spectra[1].mean())
    tilts = [
        half[0].mean() / half[1].mean()
        for half, share in zip((np.array_split(spectrum, 2) for spectrum in spectra), shares)
        if share >= _NOISELESS
    ]
    if shared > _MOST_SHARED + 4 / math.sqrt(alice.size) or max(tilts) > _MOST_TILT or max(shares) >= 1:
        return None
    return [share if share >= _NOISELESS else 0.0 for share in shares]


def _step_correlation(amplitude: np.ndarray) -> float | None:
    """That of neighbouring powers. Ranks are mapped to Rayleigh powers, so a few peaks cannot decide it."""
    finite = np.sort(amplitude[np.isfinite(amplitude)])
    if not len(finite):
        return None
    rank = (np.searchsorted(finite, amplitude, "left") + np.searchsorted(finite, amplitude, "right")) / 2
    power = np.where(np.isfinite(amplitude), -np.log1p(-rank / (len(finite) + 1)), np.nan)
    return correlation(power[:, 1:].ravel(), power[:, :-1].ravel())


def doppler_of_step(scatter_correlation: np.ndarray | float) -> np.ndarray:
    """The Doppler, per sample, of a Jakes channel whose neighbouring gains correlate so."""
    trials = np.geomspace(FIRST_NULL, 1e-7, 2000)
    return np.interp(np.square(np.maximum(scatter_correlation, 0)), j0(2 * np.pi * trials) ** 2, trials)


class LinkFitter:
    """What the fits of one recording share: a `sample` of it, and each end's autocorrelation `curves`."""

    def __init__(self, pair: RecordedPair, powers: np.ndarray, observed_rho: float | None) -> None:
        self._pair, self._powers, self._observed_rho = pair, powers, observed_rho
        stride = 1
        while True:
            self.sample = sample(pair, powers, stride)
            self._excess_powers = [_excess_power(end) for end in self.sample.rows]
            self.curves = side_by_side(partial(_autocorrelation, each) for each in self._excess_powers)
            resolved = len(self.curves[0]) <= _REACH or _half_width(self.curves[0]) <= _WIDEST_LOBE
            if resolved or len(pair) < stride << 16:
                break
            stride *= 8  # heavily oversampled: thinning keeps the noise share and shows more fades

    @cached_property
    def _step(self) -> float | None:
        return _step_correlation(sample(self._pair, self._powers, size=1 << 14).rows[0])

    @cached_property
    def _sorted(self) -> list[np.ndarray]:
        thinned = (end.ravel()[:: max(1, end.size >> 16)] for end in self.sample.rows)
        return [np.sort(values[np.isfinite(values)]).astype(float) for values in thinned]

    def distance(self, k_factors: np.ndarray) -> float:
        """The larger Kolmogorov distance of the two envelopes from Rice's, given each one's observed K."""
        distances = []
        for values, k_factor in zip(self._sorted, k_factors):
            if not len(values):
                return 1.0
            if k_factor:  # smooth, so a few hundred points of it serve
                grid = np.unique(values[spread(len(values), 256)])
                expected = np.interp(values, grid, mass(0.0, grid, k_factor))
            else:
                expected = -np.expm1(-(values**2))
            excess = np.arange(len(values)) / len(values) - expected
            distances.append(max(excess.max() + 1 / len(values), -excess.min()))
        return float(max(distances))

    def observed_k_factors(self, variances: np.ndarray, forced: bool) -> np.ndarray:
        """Each end's K, noise counting as scatter. Unless `forced`, it is 0 if chance could have given it."""
        curve = self.curves[0]
        dependence = 1 + 2 * self.sample.stride * np.sum(curve[1 : 2 * _half_width(curve)] ** 2)
        error = 2 * math.sqrt(dependence / len(self._pair))  # of a Rayleigh power's relative variance
        return k_from_variance(variances) * (forced or 1 - variances.mean() > _SIGNIFICANCE * error)

    def _lobes(self, observed_k: np.ndarray) -> list[_Fading]:
        """The fit of each end's main lobe; none unless both have one."""
        samples, k_factors = self._excess_powers[0].size // len(self.sample.columns), observed_k
        for _ in range(3 if observed_k.any() else 1):  # the curve's shape needs K without the noise
            fits = [fit for curve, k in zip(self.curves, k_factors) if (fit := _fading(curve, samples, k))]
            if len(fits) < 2:
                return []
            k_factors = observed_k / scatter_correlation(np.array([fit.height for fit in fits]), observed_k)
        return fits

    def _jakes(self, observed_k: np.ndarray) -> tuple[float, np.ndarray | None] | None:
        """The Doppler per sample and each end's white share, if the spectrum is Jakes's."""
        if not (fits := self._lobes(observed_k)):
            return None
        misfit, fastest = max(fit.misfit for fit in fits), max(fit.doppler for fit in fits)
        shares = _white_shares(self._excess_powers, fastest) if misfit < _ROUGH_FIT else None
        if shares is None and misfit >= _CLOSE_FIT:
            return None
        if shares is None and max(fit.height for fit in fits) < _FULL_HEIGHT:
            shares = [1 - fit.height for fit in fits]  # too few samples a fade to see the floor
        doppler = (fits[0].doppler + fits[1].doppler) / 2 / self.sample.stride
        return doppler, None if shares is None else np.array(shares)

    def _stepwise_doppler(self, k_factor: float) -> float | None:
        """That of a Jakes channel which changes as much from one sample to the next, as runs depend on."""
        fades = all(_fading(curve, self._excess_powers[0].size, k_factor) for curve in self.curves)
        if not fades or self._step is None or not 0 < self._step < 1:
            return None
        return float(doppler_of_step(scatter_correlation(self._step, k_factor)))

    def fit(self, observed_k: np.ndarray) -> LinkFit:
        """The link, given each end's observed K. What cannot be told from the recording is None."""
        jakes, rho, rate = self._jakes(observed_k), self._observed_rho, self._pair.sample_rate
        doppler, white = jakes or (self._stepwise_doppler(float(observed_k.mean())), None)
        k_factors, noise, snr_db = observed_k, None, None
        if white is not None and rho is not None:
            channel = scatter_correlation(1 - white, observed_k)  # its share of each end's scatter
            rho = min(1.0, rho / math.sqrt(np.prod(1 - white)))
            k_factors, noise = (
                observed_k / channel,
                np.where(white, (1 - channel) / (1 + observed_k), 0).tolist(),
            )
            snr_db = 10 * math.log10(2 / sum(noise) - 1) if sum(noise) else None
        return {
            "power": self._powers.reshape(2, -1).mean(axis=1).tolist(),
            "k_factor": min(float(np.average(k_factors, weights=1 / (1 + k_factors))), MAX_K_FACTOR),
            "rho": rho,
            "observed_rho": self._observed_rho,
            "doppler": doppler * rate if doppler and rate else None,
            "oversampling": 1 / doppler if doppler else None,
            "noise_share": noise,
            "snr_db": snr_db,
            "rayleigh_distance": self.distance(np.zeros(2)),
            "is_jakes": jakes is not None,
        }


def fitted_link(fit: LinkFit, sample_rate: float | None) -> Link:
    """The fit as a model. Without a sample rate, time is counted in samples."""
    rate = sample_rate or 1.0
    snr_db = [10 * math.log10(1 / share - 1) if share else None for share in fit["noise_share"] or (0, 0)]
    # A Doppler at which J0 is zero after one sample stands for independent samples.
    doppler = rate / (fit["oversampling"] or 1 / FIRST_NULL)
    return Link(max(fit["rho"] or 0.0, 0.0), doppler, rate, snr_db, fit["k_factor"])

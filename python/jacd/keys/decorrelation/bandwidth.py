"""The bandwidth of the fading that the two ends share."""

from __future__ import annotations

import numpy as np
from scipy.signal import welch

from ...series.coherence import relative_power, widened
from ...series.correlation import correlation
from ...series.levels import centred, over_moving_rms
from ..samples import Recording
from .components import Components

MOST_INTERVAL = 64  # rows from one label to the next
_SEGMENT, _MOST_SPECTRA = 256, 4
_CHANCE_RISE = 2.0  # how far a spectrum may rise again by chance
_UNRELATED_CORRELATION = 0.15  # of successive powers
_SLOPE_SHARE = 0.9  # of the shared slope's variance lies below the band's edge


def _linear(series: np.ndarray, components: Components, width: int) -> np.ndarray:
    """The strongest components as powers, which is where fading is band-limited."""
    result = centred(series)
    if components.gain_weight:
        gain = np.exp(series[:, 0])
        result *= np.nan_to_num(over_moving_rms(gain, _SEGMENT * width) ** 2)[:, None]
        result[:, 0] = relative_power(gain, width)
    return result


def band_edge(alice: Recording, bob: Recording, components: Components) -> float:
    """In cycles a row. On a Jakes channel it is twice the Doppler, nearly; without a band it is 0.5."""
    width = alice.coherence
    own, other = (
        _linear(components.first(_MOST_SPECTRA).of(end.values), components, width) for end in (alice, bob)
    )
    probed = np.where((alice.active & alice.heard)[:, None], own, np.nan)
    if not alice.heard.all() and (correlation(probed[1:], probed[:-1]) or 0.0) < _UNRELATED_CORRELATION:
        return 0.5  # the only band would be that of the lines across the gaps
    spread = own[alice.active].std(axis=0) + np.finfo(float).tiny
    frequencies, spectra = welch(
        own[alice.active] / spread, nperseg=min(_SEGMENT, int(alice.active.sum())), axis=0
    )
    spectrum = spectra.mean(axis=1)
    top = spectrum[-len(spectrum) // 4 :].mean()
    # What rises again beyond a valley is an interferer's beat, and no part of the fading's band.
    peak = int(spectrum.argmax())
    spectrum[peak:] = np.minimum(spectrum[peak:], _CHANCE_RISE * np.minimum.accumulate(spectrum[peak:]))
    # The third difference keeps the top of the band. What the ends do not share there is white noise.
    inside = ~widened(~alice.calibration, 3)[3:]
    tops = [np.diff(end / spread, 3, axis=0)[inside].ravel() for end in (own, other)]
    limit = 2 * np.sqrt(np.mean(tops[0] ** 2)) if inside.any() else 0.0
    shared = correlation(np.clip(tops[0], -limit, limit), np.clip(tops[1], -limit, limit)) or 0.0
    noise = (1 - max(shared, 0.0)) * top
    slope = np.cumsum(np.where(spectrum > 2 * noise, spectrum - noise, 0) * frequencies**2)
    return float(frequencies[np.searchsorted(slope, _SLOPE_SHARE * slope[-1])]) if slope[-1] > 0 else 0.5

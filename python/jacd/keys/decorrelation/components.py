"""Stage: decorrelate across frequency. N x K amplitudes become a few series that both ends share.

The first is the packet gain in nepers, which for K = 1 is the envelope. The others are principal
components of the power's shape across subcarriers. Power is linear in the products of the taps, so copies
and mixtures of subcarriers add no component to it, as they would in amplitude or in dB.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...errors import require
from ...series.levels import centred
from ...series.lines import find_lines
from ..samples import Recording

MOST_COMPONENTS = 32
# Variance of the ends' sum over that of their difference: 3 at a correlation of 0.5.
_SHARED_GAIN, _SHARED_SHAPE = 3.0, 2.0
_ROUNDING = 1e-8  # a variance of the shape that is only single-precision rounding
_DEEPEST_FADE = 0.01  # of a sample, that taking a ripple off may leave
_NEIGHBOURS, _MOST_POINTS = 10, 2000


@dataclass(frozen=True)
class Components:
    """Which subcarriers are `live`, and the weight of the gain and of each in every shape component.

    A gain that the ends do not share has weight zero. The weights give every series the same noise.
    """

    live: list[int]
    gain_weight: float
    shapes: list[list[float]]

    def first(self, count: int) -> Components:
        return Components(self.live, self.gain_weight, self.shapes[:count])

    def check(self, width: int) -> None:
        require(self.live and 0 <= min(self.live) <= max(self.live) < width, "no such subcarrier")
        require(all(len(shape) == len(self.live) for shape in self.shapes), "a shape has the wrong length")
        require(self.gain_weight > 0 or (self.shapes and self.gain_weight == 0), "there is no component")

    def of(self, amplitude: np.ndarray) -> np.ndarray:
        """A column for each, less any ripple; NaN for a missing probe. The gain is not yet weighted."""
        gain, shape = _gain_and_shape(amplitude[:, self.live])
        shapes = np.reshape(self.shapes, (-1, len(self.live))) @ shape.T
        columns = [_gain_without_ripple(gain)] if self.gain_weight else []
        return np.column_stack([*columns, *(each - find_lines(centred(each)).waveform for each in shapes)])


def _gain_without_ripple(gain: np.ndarray) -> np.ndarray:
    """A ripple may multiply the signal, or add to its amplitude or power. The smoothest result wins."""
    if not (lines := find_lines(centred(gain))).count:
        return gain
    candidates = [gain - lines.waveform]
    for exponent in (1, 2):
        linear = np.exp(exponent * gain)
        rest = np.maximum(linear - find_lines(centred(linear)).waveform, _DEEPEST_FADE * linear)
        candidates.append(np.log(rest) / exponent)
    return min(candidates, key=lambda each: np.nansum(np.abs(np.diff(np.exp(each), 2))))


def _gain_and_shape(amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In place where it can be, since the arrays are large."""
    heard = np.isfinite(amplitude)
    power = np.square(amplitude)
    power[~heard] = 0
    with np.errstate(invalid="ignore", divide="ignore"):
        response = power.sum(axis=0) / heard.sum(axis=0)  # each radio's own
        power /= np.where(response > 0, response, np.inf)
        mean = power.sum(axis=1) / heard.sum(axis=1)
        mean[mean <= 0] = np.nan
        np.copyto(power, mean[:, None], where=~heard)
        power /= mean[:, None]
        power -= 1
        return np.log(mean) / 2, power


def shared_components(recording: Recording, bob: np.ndarray) -> Components:
    """The components of two ends' calibration samples, the strongest first."""
    alice, live = recording.values[recording.calibration], recording.live(bob)
    if len(live) == 1:
        return Components(live, 1.0, [])
    (alice_gain, alice_shape), (bob_gain, bob_shape) = (_gain_and_shape(end[:, live]) for end in (alice, bob))
    both = np.isfinite(alice_gain + bob_gain)
    if both.sum() < 2:
        return Components(live, 1.0, [])
    total, difference = (
        series[both] - series[both].mean(axis=0)
        for series in (alice_shape + bob_shape, alice_shape - bob_shape)
    )
    variances, vectors = np.linalg.eigh(total.T @ total / len(total))
    variances, vectors = variances[::-1][:MOST_COMPONENTS], vectors[:, ::-1][:, :MOST_COMPONENTS]
    noise = np.mean((difference @ vectors) ** 2, axis=0) + _ROUNDING
    # Noise alone spreads the variances of a sample up to the edge of Marchenko and Pastur's law.
    chance = (1 + np.sqrt(len(live) / len(total))) ** 2
    shared = variances > _SHARED_SHAPE * chance * noise
    shapes = (vectors[:, shared] / np.sqrt(noise[shared])).T

    gain_noise = np.var((alice_gain - bob_gain)[both]) + _ROUNDING
    gain_is_shared = np.var((alice_gain + bob_gain)[both]) > _SHARED_GAIN * gain_noise
    gain_weight = float(gain_noise**-0.5) if gain_is_shared or not shared.any() else 0.0
    return Components(live, gain_weight, shapes.tolist())


def _dimension(points: np.ndarray) -> float:
    """Levina and Bickel's estimate, from how the distances to the nearest neighbours grow."""
    nearest = np.partition(cdist(points, points), _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1]
    nearest = np.sort(nearest, axis=1)[:, 1:] + np.finfo(float).tiny
    return float(1 / np.mean(np.log(nearest[:, -1:] / nearest[:, :-1])))


def degrees_of_freedom(shapes: np.ndarray, coherence: int) -> int:
    """How many numbers the shape components really take.

    L taps at uneven delays give L (L - 1) linear components but only 2 L - 2 free ones. An estimated
    dimension is low where points are few, so it is compared with that of the same points with random signs.
    """
    points = shapes[np.isfinite(shapes).all(axis=1)]
    points = np.unique(points[:: max(2 * coherence, len(points) // _MOST_POINTS)], axis=0)
    if points.shape[1] < 3 or len(points) <= 4 * _NEIGHBOURS:
        return shapes.shape[1]
    points = (points - points.mean(axis=0)) / points.std(axis=0)
    signs = np.random.default_rng(0).choice([-1, 1], points.shape)
    return round(points.shape[1] * _dimension(points) / _dimension(points * signs))

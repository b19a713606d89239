"""A quantizer function that the user wrote. Each end has its own copy; none is ever sent."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import ParameterError, require, whole
from ...stream.quantize import NO_LABEL
from ...user_code import failure
from ..reasons import IGNORES_THE_CHANNEL, NOT_LOCAL, NoKey
from ..result import SchemeSettings
from ..samples import Recording
from .base import Calibrated, KeyQuantizer, Layer, Request, Scheme

MOST_LEVELS = 256
_MARGIN_COHERENCES = 4  # around a calibration sample
_SURROGATE_SHIFT = 0.381966  # of the length: the golden section, which is near no simple fraction of it
_SURROGATES = 4  # so that one of them has a label nearly everywhere
_LEAST_COMPARED = 32
_SAME_SHARE = 0.95  # labels that agree this often are the same but for thresholds that moved a little
_LEAST_KAPPA = 0.5


def name_of(function: KeyQuantizer) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def run_quantizer(function: KeyQuantizer, amplitude: np.ndarray) -> np.ndarray:
    """Its labels for N x K amplitudes, as N rows. One envelope is handed over as a vector."""
    given, name = amplitude[:, 0] if amplitude.shape[1] == 1 else amplitude, name_of(function)
    try:
        labels = np.asarray(function(given.copy()))
    except (Exception, SystemExit) as error:
        raise ParameterError(f"the quantizer {name} raised {failure(error)}") from error
    require(
        labels.shape == given.shape[:1]
        or (given.ndim == labels.ndim == 2 and len(labels) == len(given) and labels.size),
        f"the quantizer {name} must return one label for each sample, with -1 for none: it was given "
        f"shape {given.shape} and returned shape {labels.shape}",
    )
    require(
        labels.dtype.kind in "biuf"
        and np.all((labels == np.rint(labels)) & (labels >= NO_LABEL) & (labels < MOST_LEVELS)),
        f"the quantizer {name} must return whole numbers from 0 to {MOST_LEVELS - 1}, or -1 for none",
    )
    return labels.astype(np.int16).reshape(len(labels), -1)


def _shifted(amplitude: np.ndarray, times: int = 1) -> np.ndarray:
    """The same values at other times: a channel like this one, and independent of it."""
    return np.roll(amplitude, round(times * _SURROGATE_SHIFT * len(amplitude)), axis=0)


def surrogates(recording: Recording) -> list[Recording]:
    """What anyone can feed the quantizer: the calibration samples in their places, and any fading between."""
    rows = np.flatnonzero(np.repeat(recording.calibration, recording.step))
    amplitudes = [_shifted(recording.amplitude, times) for times in range(1, _SURROGATES + 1)]
    for amplitude in amplitudes:
        amplitude[rows] = recording.amplitude[rows]
    return [recording.with_amplitude(amplitude) for amplitude in amplitudes]


def _check_locality(function: KeyQuantizer, amplitude: np.ndarray, labels: np.ndarray) -> None:
    """Each half's labels must change with that half's samples, and with no others.

    Labels drawn from a generator pass every estimator, whether or not the channel gave its seed.
    """
    halves = slice(len(amplitude) // 2), slice(len(amplitude) // 2, None)
    for changed, untouched in (halves, halves[::-1]):
        altered = amplitude.copy()
        altered[changed] = _shifted(amplitude[changed])
        again = run_quantizer(function, altered)
        if again.shape != labels.shape:
            continue
        both = (labels >= 0) & (again >= 0)
        before, after = (each[changed][both[changed]] for each in (labels, again))
        if len(before) >= _LEAST_COMPARED and np.mean(before == after) > _SAME_SHARE:
            raise NoKey(
                IGNORES_THE_CHANNEL(
                    f"the quantizer {name_of(function)} gives the same labels on other "
                    "samples, so anyone who knows it can compute them"
                )
            )
        before, after = (each[untouched][both[untouched]] for each in (labels, again))
        if len(before) >= _LEAST_COMPARED:
            chance = (
                np.bincount(before, minlength=MOST_LEVELS)
                @ np.bincount(after, minlength=MOST_LEVELS)
                / len(before) ** 2
            )
            if np.mean(before == after) < chance + _LEAST_KAPPA * (1 - chance) - 1e-9:
                raise NoKey(
                    NOT_LOCAL(
                        f"the labels of the quantizer {name_of(function)} change when only distant "
                        "samples do, as after hashing, shuffling or drawing at random, so they cannot be "
                        "priced; put each label at the samples that it comes from"
                    )
                )


@dataclass(frozen=True)
class CustomScheme(Scheme):
    """`margin` rows around the calibration samples are left out. Labels from `levels` up are none."""

    name = "custom"

    function: KeyQuantizer
    levels: int
    margin: int = 0

    @classmethod
    def calibrate(cls, alice: Recording, bob_calibration: np.ndarray, request: Request) -> Calibrated:
        function = request.choice
        assert callable(function)
        labels = run_quantizer(function, alice.amplitude)
        _check_locality(function, alice.amplitude, labels)
        scheme = cls(function, max(int(labels.max()) + 1, 2), _MARGIN_COHERENCES * alice.coherence)
        return Calibrated(scheme, scheme._layers_of(labels, alice), [None], MOST_LEVELS.bit_length() - 1)

    def check(self, recording: Recording) -> None:
        whole("levels", self.levels, 2, MOST_LEVELS)

    def public(self) -> Mapping[str, object]:
        return {"levels": self.levels}

    def summary(self) -> SchemeSettings:
        return SchemeSettings(
            scheme=name_of(self.function),
            levels=self.levels,
            guard=0.0,
            smooth=1,
            detrend=0,
            interval=1,
            min_run=1,
            thresholds=[],
        )

    def layers(self, recording: Recording) -> list[Layer]:
        return self._layers_of(run_quantizer(self.function, recording.amplitude), recording)

    def _layers_of(self, labels: np.ndarray, recording: Recording) -> list[Layer]:
        times = np.arange(len(recording.amplitude))
        heard = np.isfinite(recording.amplitude).any(axis=1, keepdims=True)
        labels = np.where(heard & (labels < self.levels), labels, NO_LABEL).astype(np.int16)
        secret = recording.secret(self.margin)[recording.rows, None]
        values = np.where(labels >= 0, labels, np.nan)
        return [Layer(labels, self.levels, values, times, secret & (labels >= 0), labels >= 0)]

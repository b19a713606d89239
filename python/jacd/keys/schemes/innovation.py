"""`auto`. The first layer of labels is the sign of each innovation that rises above the noise.

Each further layer halves the magnitudes, where the ends agree well enough for that to pay.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import number, require, whole
from ...series.coherence import widened
from ...series.levels import block_rms
from ...stream.quantize import NO_LABEL
from ..decorrelation.bandwidth import MOST_INTERVAL, band_edge
from ..decorrelation.components import MOST_COMPONENTS, Components, degrees_of_freedom, shared_components
from ..decorrelation.innovations import LEVEL_MEMORY, Innovations, innovations
from ..result import SchemeSettings
from ..samples import Recording
from . import innovation_settings as rules
from .base import Calibrated, Layer, Request, Scheme

LAYERED_LEVELS = (2, 4, 8)
_DEFAULT_LAYERS = 2
_MOST_POSITIONS = 1 << 20
_MARGIN_INTERVALS = 4  # around a calibration sample, whose neighbours it would tell of


@dataclass(frozen=True)
class Decorrelated:
    """A recording's innovations, with the row of `Recording.values` in the middle of each."""

    innovations: Innovations
    rows: np.ndarray


def decorrelate(recording: Recording, components: Components, interval: int) -> Decorrelated:
    series = components.of(block_rms(recording.values, interval))
    # A filled sample tells of the next probe, so the predictor holds the last one instead.
    series[~recording.heard[: len(series) * interval].reshape(-1, interval).any(axis=1)] = np.nan
    rows = np.arange(len(series)) * interval + interval // 2
    kept = np.flatnonzero(recording.active[rows])[: _MOST_POSITIONS // series.shape[1]]
    return Decorrelated(innovations(series[kept], components.gain_weight), rows[kept])


@dataclass(frozen=True)
class InnovationScheme(Scheme):
    """`interval` rows are averaged into one, and each of `depth` layers drops the margins within `guard`."""

    name = "innovation"

    components: Components
    interval: int
    evened: bool
    guard: float
    depth: int

    @classmethod
    def calibrate(cls, alice: Recording, bob_calibration: np.ndarray, request: Request) -> Calibrated:
        """With `levels` the number of layers is fixed; without, a second is used if it pays."""
        depth = int(math.log2(request.levels)) if request.levels else _DEFAULT_LAYERS
        fit = fit_innovations(alice, bob_calibration, depth)
        layers = fit.layers
        if not request.levels and not rules.pays(
            layers[1].labels.ravel()[layers[1].offer()], fit.agreements[1]
        ):
            layers = layers[:1]
        choices = (
            2 * MOST_INTERVAL * _DEFAULT_LAYERS * len(rules.GUARDS) * len(rules.ERROR_RATES) ** len(layers)
        )
        choices *= MOST_COMPONENTS if alice.values.shape[1] > 1 else 1
        return Calibrated(
            replace(fit.scheme, depth=len(layers)),
            layers,
            [rules.as_power_of_two(each.error_rate) for each in fit.agreements[: len(layers)]],
            math.ceil(math.log2(choices)),
        )

    def check(self, recording: Recording) -> None:
        self.components.check(recording.values.shape[1])
        number("guard", self.guard, 0)
        whole("depth", self.depth, 1, len(LAYERED_LEVELS))
        whole("interval", self.interval, 1, MOST_INTERVAL)
        require(recording.active[self.interval // 2 :: self.interval][:-1].any(), "no row is active")

    def summary(self) -> SchemeSettings:
        return SchemeSettings(
            scheme=self.name,
            levels=1 << self.depth,
            guard=self.guard,
            smooth=self.interval,
            detrend=LEVEL_MEMORY * self.interval,
            interval=self.interval,
            min_run=1,
            thresholds=[],
            components=len(self.components.shapes) + bool(self.components.gain_weight),
        )

    def layers(self, recording: Recording) -> list[Layer]:
        return self.layers_of(decorrelate(recording, self.components, self.interval), recording)

    def layers_of(self, found: Decorrelated, recording: Recording) -> list[Layer]:
        secret = recording.secret(_MARGIN_INTERVALS * self.interval)[found.rows, None]
        times, layers = found.rows * recording.step, []
        for margin in rules.margins(found.innovations, self.evened, self.guard, self.depth):
            clear = np.abs(margin) > self.guard
            labels = np.where(clear, margin > 0, NO_LABEL).astype(np.int16)
            layers.append(
                Layer(
                    labels,
                    2,
                    margin,
                    times,
                    secret & clear,
                    clear,
                    found.innovations.past,
                    span=self.interval,
                )
            )
        return layers


@dataclass(frozen=True)
class InnovationFit:
    """A scheme, Alice's `layers` under it, and how well the ends should agree in each."""

    scheme: InnovationScheme
    layers: list[Layer]
    agreements: list[rules.Agreement]


def fit_innovations(alice: Recording, bob_calibration: np.ndarray, depth: int) -> InnovationFit:
    """The settings for `depth` layers."""
    components = shared_components(alice, bob_calibration)
    if components.shapes:
        shapes = components.of(alice.values)[alice.active, bool(components.gain_weight) :]
        components = components.first(degrees_of_freedom(shapes, alice.coherence))

    bob = alice.with_calibration(bob_calibration)
    interval = rules.nyquist_interval(band_edge(alice, bob, components), components, int(alice.active.sum()))
    ends = [decorrelate(end, components, interval) for end in (alice, bob)]
    compared = ~widened(~alice.calibration, 2 * interval)[ends[0].rows]

    evened = not rules.is_spiky(ends[0].innovations)
    guard = rules.best_guard(*(rules.margins(end.innovations, evened, 0.0, 1)[0][compared] for end in ends))
    by_layer = zip(*(rules.margins(end.innovations, evened, guard, depth) for end in ends))
    agreements = [rules.agreement_at(first[compared], second[compared], guard) for first, second in by_layer]
    scheme = InnovationScheme(components, interval, evened, guard, depth)
    return InnovationFit(scheme, scheme.layers_of(ends[0], alice), agreements)

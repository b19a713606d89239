"""The shape of what `measure` returns. None stands for what a recording cannot tell."""

from __future__ import annotations

from typing import Any, TypedDict

from ..notices import Notice
from ..stream.meter import Figures
from ..theory.prediction import Prediction


class LinkFit(TypedDict):
    """One channel fitted to the whole recording.

    `k_factor` (a ratio) and `rho` have the noise taken out, where it can be told apart. `power` and
    `noise_share` (of the observed power) are for each end, `doppler` is in Hz, and `oversampling` is in
    samples a Doppler period.
    """

    power: list[float]
    k_factor: float
    rho: float | None
    observed_rho: float | None
    doppler: float | None
    oversampling: float | None
    noise_share: list[float] | None
    snr_db: float | None
    rayleigh_distance: float
    is_jakes: bool


class Diagnosis(TypedDict):
    """Correlations of the levels in dB, their spread in dB, and Bob's lag in samples."""

    db_correlation: float | None
    fading_correlation: float | None
    db_spread: float
    eve_correlation: float | None
    lag: int | None


class LinkFigures(LinkFit, Diagnosis):
    """The fit and the diagnosis together."""


class ModelSummary(TypedDict):
    """Which model gave the prediction, and why.

    `window` is in samples, and it and the number of `windows` are None for a single link. `worst_factor`
    is the largest ratio between a predicted and a measured mean run, over the bins with 100 runs or more.
    `still_share` is the part of the recording in which the channel does not move.
    """

    name: str
    reason: str
    window: int | None
    windows: int | None
    worst_factor: float | None
    still_share: float


class Counted(Figures):
    """With the min-entropy, in bits, of one of Alice's labels."""

    min_entropy: float | None


class Measured(Counted):
    """With a 95% interval (low, high) for the share, the rates and each bin's durations."""

    intervals: dict[str, Any]


class Balanced(Counted):
    """The figures under the `thresholds` that balance the recording's own runs."""

    thresholds: list[float]


class Validation(TypedDict):
    """A model-free design, on the part that it was fitted to and on the rest."""

    fitted: Counted
    held_out: Counted


class Subcarrier(Figures):
    """One subcarrier's figures. `column` is its position in the input, from 0."""

    column: int
    power: list[float]
    observed_rho: float | None


class Wideband(TypedDict):
    """What a recording of several subcarriers adds.

    `dropped` lists the null columns. `coherence_subcarriers` is the distance at which the powers'
    correlation falls to one half, and `coherence_bandwidth` is that in Hz. `shared_components` counts the
    uncorrelated patterns across frequency on which the two ends agree.
    """

    subcarriers: int
    dropped: list[int]
    packet_gain_removed: bool
    coherence_subcarriers: float | None
    coherence_bandwidth: float | None
    shared_components: int
    per_subcarrier: list[Subcarrier]


class SharedInformation(TypedDict):
    """Bits a probe, with 95% intervals. Eve's figures are None without her."""

    bits_per_probe: float
    interval: list[float]
    given_eve: float | None
    given_eve_interval: list[float] | None
    probes_for_key: list[int] | None


class _EveryMeasurement(TypedDict):
    thresholds: list[float]
    theory: Prediction
    measured: Measured
    link: LinkFigures
    model: ModelSummary
    shared_information: SharedInformation | None
    input: dict[str, Any]
    warnings: list[Notice]


class Measurement(_EveryMeasurement, total=False):
    """The JSON of `jacd measure`. `wideband` needs subcarriers, and `validation` a model-free design.

    `balanced` is there if the bins are far from balanced, and others would do better.
    """

    balanced: Balanced
    wideband: Wideband
    validation: Validation

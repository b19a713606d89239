"""Two upper bounds on how many bits the channel holds, whatever the quantizer."""

from __future__ import annotations

import math
import sys

import numpy as np
from scipy.signal import welch

from ...series.levels import centred, over_moving_rms
from ...series.subcarriers import packet_gain
from ..cascade import binary_entropy
from ..decorrelation.bandwidth import band_edge
from ..decorrelation.components import shared_components
from ..samples import Recording
from ..schemes.innovation import LAYERED_LEVELS, fit_innovations
from .classifiers import boosted_hits
from .estimate import MIN_SYMBOLS, entropy_left
from .features import Exchanged, exchange_features

_HAS_A_BAND = 1 / 3  # cycles a sample; paths that are sampled fast enough leave the rest empty
# Over T Doppler periods, P paths score about 6.5 T^1.5 / P^2 in screening. To be caught on nearly every
# seed they must score 7, which this many times T^0.75 paths do.
_PATHS_RULED_OUT = 0.95
_COHERENT_IQ = 0.5  # correlation of neighbouring samples; with less, the phase is the radio's own
_SEGMENT, _TREND_ROWS = 256, 4097


def channel_bound(recording: Recording, bob_calibration: np.ndarray, enough: int) -> int:
    """What the channel's innovations are worth, in bits. Counting stops at `enough`.

    A filter or a transform spreads one event over many labels that then look independent, and no
    classifier can be relied on to undo that. So a scheme whose labels are not causal is held to this. It is
    generous: every layer counts, with no SP 800-90B estimate and an ideal reconciliation.
    """
    fit = fit_innovations(recording, bob_calibration, len(LAYERED_LEVELS))
    total, earlier = 0.0, list[Exchanged]()
    for layer, agreement in zip(fit.layers, fit.agreements):
        offered = layer.offer()
        count = int(len(offered) * agreement.accepted)
        if total >= enough or count < MIN_SYMBOLS:
            break
        kept, errors = np.ones(len(offered), bool), np.zeros(len(offered), np.int64)
        earlier.append(Exchanged(len(earlier), layer, offered, kept, errors))
        features = exchange_features(earlier[-1], earlier)
        assert features.past is not None
        hit_rate = boosted_hits(features.bits, np.column_stack([features.context, features.past])).mean()
        # The labels that Bob would refuse are near a threshold, so they are taken to be coin flips.
        hit_rate = min((hit_rate - (1 - agreement.accepted) / 2) / agreement.accepted, 1.0)
        total += count * max(
            entropy_left(hit_rate, count, 2) - float(binary_entropy(agreement.error_rate)), 0
        )
    return int(total)


def _snr(amplitude: np.ndarray) -> float:
    """From the floor of the power's spectrum, where white noise of power n puts 2 n."""
    power = centred(over_moving_rms(amplitude, _TREND_ROWS) ** 2)
    spectrum = welch(power, window="blackmanharris", nperseg=min(_SEGMENT, len(power)))[1]
    return 4 / max(float(np.quantile(spectrum, 0.1)), sys.float_info.epsilon**2)  # it is one-sided


def _is_coherent(iq: np.ndarray) -> bool:
    gains = np.nan_to_num(iq).astype(complex)
    gains -= gains.mean()
    return bool(abs(np.vdot(gains[:-1], gains[1:])) > _COHERENT_IQ * np.vdot(gains, gains).real)


def paths_bound(recording: Recording, bob_calibration: np.ndarray, iq: np.ndarray | None) -> int | None:
    """What the fewest fixed paths that screening could have missed would hold, in bits; None for no limit.

    In an envelope P paths beat with P^2 / 2 lines, so a few hundred of them look like fresh fading, and
    yet hold less than its key. Coherent IQ has P lines only, and rules out more paths than matter.
    """
    components = shared_components(recording.values[recording.calibration], bob_calibration)
    if components.shapes or (iq is not None and _is_coherent(iq[:: recording.step])):
        return None
    edge = band_edge(recording, recording.with_calibration(bob_calibration), components)
    if edge > _HAS_A_BAND:
        return None
    amplitude = packet_gain(recording.values[recording.active])
    paths = _PATHS_RULED_OUT * (len(amplitude) * edge / 2) ** 0.75
    path_snr = _snr(amplitude) * len(amplitude) / paths  # of one path's gain, over the whole recording
    return int(paths * math.log2(1 + path_snr**2 / (2 * path_snr + 1)))

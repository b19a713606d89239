"""Envelopes to labels, and labels to Gray-coded bits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiled import TILE, compiled, packed
from ..errors import number, require
from ..theory.arguments import positives
from ..theory.design import Design

NO_LABEL = -1
Bins = tuple[np.ndarray, np.ndarray]  # each bin's lower edge, and each one's upper


def envelope(samples: ArrayLike) -> np.ndarray:
    """The magnitude of IQ; real samples are an envelope already."""
    values = np.asarray(samples)
    if values.dtype.kind == "c":
        with np.errstate(over="ignore", invalid="ignore"):
            return np.abs(values)
    return values if values.dtype.kind == "f" else values.astype(float)


@compiled()
def _mark(values: np.ndarray, low: float, high: float, index: np.int16, labels: np.ndarray) -> None:
    """Label the values in one bin. The first bin also clears the rest."""
    for at in range(len(values)):
        otherwise = labels[at] if index else np.int16(NO_LABEL)
        labels[at] = index if (values[at] > low) & (values[at] <= high) else otherwise


@compiled(*(f"void(const {real}[::1], const {real}[:, ::1], i2[::1])" for real in ("f4", "f8")))
def _label(values: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    # One vectorised pass a bin beats a binary search a sample up to 256 bins.
    for start in range(0, len(values), TILE):
        tile, labels = values[start : start + TILE], out[start : start + TILE]
        for index in range(edges.shape[1]):
            _mark(tile, edges[0, index], edges[1, index], np.int16(index), labels)


def _precision(values: np.ndarray) -> type[np.floating]:
    return np.float32 if values.dtype.itemsize <= 4 and values.dtype.kind == "f" else np.float64


def _edges(bins: Bins, scale: float, precision: type[np.floating]) -> np.ndarray:
    """Rounded as the samples are, so that one equal to an edge stays below it. No bin holds infinity."""
    largest = float(np.finfo(precision).max)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.clip(np.multiply(bins, scale, dtype=float), -largest, largest).astype(precision)


def label(values: np.ndarray, bins: Bins, scale: Any = 1.0) -> NDArray[np.int16]:
    """The index of the bin (low, high] x `scale` that holds each value, or NO_LABEL.

    `scale` is one number, or one for each column.
    """
    if np.ndim(scale):
        values, scale = values / scale, 1.0
    precision, labels = _precision(values), np.empty(values.shape, np.int16)
    _label(packed(values, precision).ravel(), _edges(bins, float(scale), precision), labels.ravel())
    return labels


def bits_per_label(levels: int) -> int:
    return (levels - 1).bit_length()


def gray_bits(labels: ArrayLike, levels: int) -> NDArray[np.int8]:
    """Gray-code labels, so that neighbouring bins differ in one bit: label i becomes i xor (i >> 1).

    Args:
        labels: Bins from 0, or -1 for none, in an array of any shape.
        levels: The number of bins, L.

    Returns:
        The ceil(log2 L) bits of each label along a new last axis, most significant first. They are all -1
        where there is no label.

    Example:
        >>> gray_bits([0, 1, 2, 3, -1], 4).tolist()
        [[0, 0], [0, 1], [1, 1], [1, 0], [-1, -1]]
    """
    index = np.asarray(labels, np.int16)
    gray, missing = index ^ (index >> 1), index >> 15
    planes = [(gray >> shift) & 1 | missing for shift in reversed(range(bits_per_label(levels)))]
    return np.stack(planes, axis=-1).astype(np.int8)


@compiled()
def _square(samples: np.ndarray, is_signed: bool, powers: np.ndarray) -> None:
    """A negative envelope keeps its sign, which keeps it out of every bin."""
    for at in range(len(samples)):
        real, imaginary = np.float64(samples[at].real), np.float64(samples[at].imag)
        powers[at] = real * (abs(real) if is_signed else real) + imaginary * imaginary


@compiled(liberties=["contract"])  # each step waits for the last, and a fused one is a third shorter
def _over_running_mean(powers: np.ndarray, column: int, decay: float, state: np.ndarray) -> None:
    """Divide one column by its decaying mean. The weights are summed too, which keeps the start unbiased."""
    width, energy, weight = state.shape[1], state[0, column], state[1, column]
    for row in range(len(powers) // width):
        at = np.uint64(row * width + column)  # unsigned, to spare the check for a negative index
        if abs(powers[at]) < np.inf:
            energy, weight = decay * energy + abs(powers[at]), decay * weight + 1
            powers[at] = powers[at] * weight / energy
    state[0, column], state[1, column] = energy, weight


@compiled(
    *(
        f"void(const {kind}[::1], b1, f8, f8[:, ::1], const f8[:, ::1], i2[::1])"
        for kind in ("c8", "f4", "f8")
    )
)
def _track_and_label(
    samples: np.ndarray, is_signed: bool, decay: float, state: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    """`samples` are flattened probes by subcarriers. `state` is each subcarrier's energy, and its weight.

    `edges` are in units of the mean power, which spares a root for each sample.
    """
    width = state.shape[1]
    step = max(TILE // width, 1) * width
    room = np.empty(step)
    for start in range(0, len(samples), step):
        powers = room[: len(samples) - start]
        _square(samples[start : start + step], is_signed, powers)
        for column in range(width):
            _over_running_mean(powers, column, decay, state)
        _label(powers, edges, out[start : start + step])


class PowerTracker:
    """Exponentially weighted mean power of each column's finite samples, over about `window` of them."""

    def __init__(self, window: float) -> None:
        self._decay = 1 - 1 / number("tracking window", window, 1)
        self._state: np.ndarray | None = None

    def label(self, values: np.ndarray, bins: Bins) -> tuple[NDArray[np.int16], np.ndarray]:
        """Labels of IQ or envelopes in the RMS so far, and each column's last RMS; NaN before any sample."""
        width, labels = math.prod(values.shape[1:]), np.empty(values.shape, np.int16)
        if self._state is None:
            self._state = np.zeros((2, width))
        require(
            self._state.shape[1] == width,
            f"samples of shape {values.shape} do not fit the {self._state.shape[1]} subcarriers tracked",
        )
        if not (is_iq := values.dtype == np.complex64):
            values = envelope(values)
        flat = packed(values, np.complex64 if is_iq else _precision(values)).ravel()
        edges = _edges((bins[0] * abs(bins[0]), bins[1] * abs(bins[1])), 1.0, np.float64)
        _track_and_label(flat, not is_iq, self._decay, self._state, edges, labels.ravel())
        with np.errstate(invalid="ignore"):
            return labels, np.sqrt(self._state[0] / self._state[1]).reshape(values.shape[1:])


class Quantizer:
    """Labels one end's IQ or envelope: 0 to L - 1, or -1 in no bin. Call it on each chunk.

    Sample r gets label i if `t[i] < |r| / sqrt(P) <= t[i + 1]`, for thresholds t and mean power P, unless it
    lies in a guard band. How the stream is cut into chunks changes no label.

    Args:
        design: The thresholds, in units of the RMS, and the guard bands.
        mean_power: P, in the input's unit squared and with the noise: one value, or one for each
            subcarrier. With None, each subcarrier's is tracked from this end's own finite samples, as
            their mean power up to and with the one being labelled.
        track_window: The memory of that tracking, in samples. A sample that is n old has the weight
            (1 - 1 / `track_window`) ** n.

    Attributes:
        design: As given.
        rms: sqrt(P), as last tracked or as given.

    Example:
        >>> Quantizer(Design([0, 1, 2]))([0.0, 0.5, 1.0, 1.5, 3.0]).tolist()
        [-1, 0, 0, 1, -1]
        >>> Quantizer(Design([0, 1, 2]), mean_power=None)([100, 150, 50]).tolist()
        [0, 1, 0]
    """

    def __init__(self, design: Design, mean_power: Any = 1.0, track_window: float = 1e5) -> None:
        self.design = design
        self.tracker = PowerTracker(track_window) if mean_power is None else None
        self.rms = 1.0 if mean_power is None else np.sqrt(positives("mean power", mean_power))[()]
        self._bins = design.bins

    def __call__(self, samples: ArrayLike) -> NDArray[np.int16]:
        """Label the next chunk.

        Args:
            samples: IQ or an envelope: N samples, or N probes by K subcarriers.

        Returns:
            The labels, in the shape of `samples`. A sample that is not finite gets -1.
        """
        values = np.asarray(samples)
        if self.tracker is None:
            require(
                np.shape(self.rms) in ((), values.shape[1:]),
                f"{np.size(self.rms)} mean powers do not fit samples of shape {values.shape}",
            )
            return label(envelope(values), self._bins, self.rms)
        if not values.size:
            return np.empty(values.shape, np.int16)
        labels, rms = self.tracker.label(values, self._bins)
        self.rms = np.where(rms > 0, rms, self.rms)[()]
        return labels

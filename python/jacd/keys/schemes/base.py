"""What every scheme takes and gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...series.coherence import widened
from ...stream.quantize import gray_bits
from ...theory.design import Design
from ..result import SchemeSettings
from ..samples import Recording

KeyQuantizer = Callable[[np.ndarray], ArrayLike]
SchemeChoice = str | Design | KeyQuantizer
MAX_KEY_LEVELS = 8
_MOST_LABELS = 700_000  # in a layer; the estimators' time and memory grow with them


@dataclass(frozen=True)
class Request:
    """The caller's `scheme` and `levels`."""

    choice: SchemeChoice
    levels: int | None


@dataclass(frozen=True)
class Layer:
    """Labels on a grid of times by columns. A position is an index into the flattened grid.

    `values` are what the labels were cut from, and `times` each row's place in `Recording.amplitude`.
    Alice offers the `offerable` positions, and Bob takes the `acceptable` ones. Where labels depend on
    the past alone, `past` gives the samples before some positions, a row for each. `published` is a grid of
    whatever else the scheme tells Bob about each label; the budget charges for it.
    """

    labels: np.ndarray
    levels: int
    values: np.ndarray
    times: np.ndarray
    offerable: np.ndarray
    acceptable: np.ndarray
    past: Callable[[np.ndarray], np.ndarray] | None = None
    published: np.ndarray | None = None
    span: int = 1  # rows of `Recording.values` that a label is cut from

    def probed(self, recording: Recording) -> Layer:
        """Without the labels that only filled samples would make."""
        has_a_probe = widened(recording.heard, self.span // 2)[recording.rows[self.times], None]
        return replace(self, offerable=self.offerable & has_a_probe)

    def offer(self) -> np.ndarray:
        return np.flatnonzero(self.offerable)[:_MOST_LABELS]

    def accept(self, offered: np.ndarray) -> np.ndarray:
        return self.acceptable.ravel()[offered]

    def bits(self, positions: np.ndarray) -> np.ndarray:
        """A row of Gray-coded bits for each position."""
        return gray_bits(self.labels.ravel()[positions], self.levels).astype(np.uint8)


@dataclass(frozen=True)
class Scheme(ABC):
    """A quantizer with its settings, which are its fields. Alice chooses them, and Bob is sent them."""

    name: ClassVar[str]
    most_levels: ClassVar[int] = MAX_KEY_LEVELS
    calibration_rows: ClassVar[int] = (
        1 << 13
    )  # the most that Bob discloses; enough to measure a few properties

    @classmethod
    @abstractmethod
    def calibrate(cls, alice: Recording, bob_calibration: np.ndarray, request: Request) -> Calibrated:
        """Choose the settings."""

    @abstractmethod
    def check(self, recording: Recording) -> None:
        """Raise a ParameterError if the settings, which came from the peer, cannot run on this recording."""

    @abstractmethod
    def layers(self, recording: Recording) -> list[Layer]:
        """The labels of one end, or of anyone else who runs the scheme."""

    @abstractmethod
    def summary(self) -> SchemeSettings:
        """The `settings` of the report."""

    def public(self) -> Mapping[str, object]:
        """What Bob needs to make the same scheme."""
        return asdict(self)


@dataclass(frozen=True)
class Calibrated:
    """A scheme, Alice's layers under it, and the bit error rate to expect in each, if that is known.

    `settings_bits` bounds what the settings and rates tell of samples that were not disclosed.
    """

    scheme: Scheme
    layers: list[Layer]
    error_rates: list[float | None]
    settings_bits: int = 0

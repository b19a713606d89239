"""The outcome of an exchange, and the budget that justifies the key's length."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypedDict

from ..files import PathLike, atomic
from ..text.key_tables import key_text

CONFIRMATION_BITS = 64
DEFAULT_EPSILON = 1e-10


class Budget(TypedDict):
    """From raw bits to secret bits. Each entry from `predictable` to `rounding` is taken off."""

    raw_bits: int
    predictable: int
    public_positions_and_errors: int
    known_to_eve: int
    reconciliation: int
    confirmation: int
    hashing_margin: int
    rounding: int
    shortfall: int
    secret_bits: int


class BudgetParts(TypedDict):
    """Bits that are inside the budget's entries."""

    beyond_channel: int
    beyond_paths: int
    published_figures: int


class SchemeSettings(TypedDict, total=False):
    """Lengths are in samples, after `average` of them have been made one."""

    scheme: str
    levels: int
    guard: float
    smooth: int
    detrend: int
    interval: int
    min_run: int
    block: int
    lag: int
    thresholds: list[float]
    components: int
    average: int


class LeftOut(TypedDict):
    """Samples from `start` up to `stop` that made no labels, and the `end` at which that was found."""

    start: int
    stop: int
    why: str
    end: str


class KeyReport(TypedDict, total=False):
    """It has each entry once the exchange has got that far. docs/reference.md defines them."""

    leaked_bits: int
    samples: int
    lost_samples: int
    left_out: list[LeftOut]
    left_out_samples: int
    public: list[str]
    series_by: list[str]
    series: int
    copied_columns: int
    doubts: list[str]
    active_samples: int
    calibration_samples: int
    settings: SchemeSettings
    budget: Budget
    budget_parts: BudgetParts
    min_entropy_estimates: dict[str, float]
    epsilon: float
    paths: int | None
    least_paths: int | None
    eve_considered: bool
    eve_coverage: float
    eve_alignment: list[str]
    bit_error_rate: float
    round_trips: int
    key_id: str | None  # these two are added by `key_party`
    file: str | None


@dataclass(frozen=True, repr=False)
class KeyResult:
    """One end's outcome of an exchange. It prints its verdict and budget, and never its key.

    Attributes:
        key: The secret bytes; empty when none were made.
        reason: Why there is no key: a fixed phrase, a colon, and what would help. None when there is one.
        report: The settings and the `budget` in bits, as in the JSON of `jacd keygen`. It may be published,
            since what it tells of the samples has been taken off the key.

    >>> KeyResult(bytes(16)).secret_bits
    128
    """

    key: bytes = b""
    reason: str | None = None
    report: KeyReport = field(default_factory=lambda: KeyReport())

    @property
    def secret_bits(self) -> int:
        """The key's length in bits."""
        return 8 * len(self.key)

    def __repr__(self) -> str:
        return key_text(self.secret_bits, self.reason, self.report)

    def save(self, path: PathLike) -> None:
        """Write the raw key with mode 0600. An existing file is an error."""
        with atomic(path, secret=True) as scratch:
            scratch.write_bytes(self.key)

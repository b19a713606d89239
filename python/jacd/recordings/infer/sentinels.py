"""Numbers in a column that are no samples: sentinels for a lost probe, and a spreadsheet's closing mean."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..remarks import MISSING_VALUES, WRAPPED
from ..source import NO_SENTINELS, Source
from ..table.cells import floats
from ..table.columns import Column

# What firmware writes for want of a level: zero, the limits of its integer types, and rows of nines.
_USUAL = (0, -1, 99, 127, 128, 255, 256, 999, 9999, 32767, 65535, -127, -128, -200, -255, -999, -9999, -32768)
_FLOORS = (-99, -100, -110, -120)  # sentinels too, but as often real levels or a receiver's floor
_APART = 6.0  # dB between a sentinel and any real level
_DEEPEST_FADE = 45.0  # dB below the median; Rayleigh fading goes deeper once in 45,000 samples
_FOOTER_ROWS = 6  # the mean, and what may follow it
_SAMPLED = 100_000  # levels that the median is taken of
_LEAST_WRAPPED = 64  # stands for -192 dBm
_WEAK = -20.0  # dBm; a link that is typically weaker than this never reads zero or more


def numeric_sentinels(sentinels: Sequence[str]) -> list[float]:
    return [float(value[0]) for text in sentinels if (value := floats([text])) is not None]


def _usual_sentinels(values: np.ndarray, unit: str | None) -> list[float]:
    """The usual sentinels that stand apart from the levels in decibels, or pile up beside them."""
    if unit not in (None, "db", "neg-db") or np.iscomplexobj(values):
        return []
    # Masks, since a copy of a long log would take as much room again.
    suspects, finite = np.isin(values, _USUAL + _FLOORS), np.isfinite(values)
    is_level = finite & ~suspects
    # A still link's level may look like a sentinel.
    if 50 * np.count_nonzero(is_level) < np.count_nonzero(finite):
        is_level = (values < -1) & (values > -200)
    if not is_level.any():
        return []
    stride = np.count_nonzero(is_level) // _SAMPLED + 1
    centre = float(np.median(values[is_level][::stride]))
    if unit is None and centre >= 0:
        return []
    candidates = np.unique(values[suspects]).tolist()
    if centre < _WEAK and len(positive := np.unique(values[is_level & (values >= 0)])) <= 2:
        candidates += positive.tolist()
        is_level &= values < 0
    floor = float(values.min(where=is_level, initial=centre))  # such as -157, a LoRa chip's empty register
    if floor < centre - _DEEPEST_FADE and np.count_nonzero(values == floor) > 2:
        candidates.append(floor)
        is_level &= values != floor

    def is_sentinel(value: float) -> bool:
        count = np.count_nonzero(values == value)
        near = np.count_nonzero(is_level & (values > value - _APART) & (values < value + _APART))
        if value in _FLOORS:
            return not near and count > 2 and value < centre - 3 * _APART
        could_be_real = value * centre > 0 and abs(value) > -_WEAK and abs(value - centre) < _DEEPEST_FADE
        return (not near and (count > 2 or not could_be_real)) or count > max(4, 3 * near)

    return [value for value in candidates if abs(value - centre) >= _APART and is_sentinel(value)]


def without_wraps(values: np.ndarray, where: str, source: Source) -> np.ndarray:
    """Levels under -128 dBm that a signed byte turned into 127 and less, if the rest come close to that."""
    if (
        source.options.unit not in (None, "db")
        or np.iscomplexobj(values)
        or not np.any(values > _LEAST_WRAPPED)
    ):
        return values
    near = np.count_nonzero((values >= -128) & (values < -128 + 2 * _APART))
    wrapped = (values > _LEAST_WRAPPED) & ~np.isin(values, numeric_sentinels(source.options.missing))
    for sentinel in (99, 127):
        if np.count_nonzero(values == sentinel) > max(4, near if sentinel == 127 else 0):
            wrapped &= values != sentinel
    fits_a_byte = not np.any((values[wrapped] > 127) | (values[wrapped] % 1 > 0)) and not np.any(
        values < -128
    )
    if not (near and fits_a_byte and wrapped.any()):
        return values
    source.warn(
        WRAPPED,
        f"{wrapped.sum()} values of {where} are levels under -128 dBm that a signed byte made "
        "positive, so 256 is subtracted",
    )
    return np.where(wrapped, values - 256, values)


def without_sentinels(values: np.ndarray, column: Column, source: Source) -> np.ndarray:
    """With NaN for each lost probe. A format that states its unit has no sentinels of its own."""
    where, is_automatic = column.where, NO_SENTINELS not in source.options.missing and not column.unit
    if blank := np.count_nonzero(np.isnan(values)):
        source.warn(MISSING_VALUES, f"{blank} values of {where} are blank, so in no bin")
    is_lost, advice = np.isin(values, numeric_sentinels(source.options.missing)), ""
    rest = values[~is_lost] if is_lost.any() else values
    if is_automatic and (usual := _usual_sentinels(rest, source.options.unit)):
        is_lost |= np.isin(values, usual)
        advice = "; --missing none reads them as levels"
    if not is_lost.any():
        return values
    found = " or ".join(f"{value:g}" for value in np.unique(values[is_lost].real))
    lost = f"{is_lost.sum()} values of {where} are {found}"
    source.warn(MISSING_VALUES, f"{lost}, which marks a lost probe, so in no bin{advice}")
    return np.where(is_lost, np.nan, values)


def closing_mean(values: np.ndarray) -> int | None:
    """Which of the last rows is the mean of those above it: to all its digits, or as their first fraction."""
    if values.ndim > 1 or np.iscomplexobj(values):
        return None
    for row in range(max(len(values) - _FOOTER_ROWS, 10), len(values)):
        if np.isfinite(values[row]) and values[row] != np.round(values[row]):
            above = values[:row][np.isfinite(values[:row])]
            if len(above) and np.ptp(above):
                error = abs(values[row] - above.mean())
                if error < 1e-9 * abs(values[row]) or (error < 0.051 and np.all(above == np.round(above))):
                    return row
    return None

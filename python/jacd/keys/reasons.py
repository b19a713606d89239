"""Why there is no key, and what would help."""

from __future__ import annotations

import math

from ..notices import NO_RECIPROCITY, STATIC, TREND_ONLY, Kind, Notice
from .result import KeyReport

TOO_SHORT = Kind("too short")
SAME_RECORDING = Kind("same recording")
REPLAY = Kind("replay")
FEW_PATHS = Kind("few paths")
IGNORES_THE_CHANNEL = Kind("ignores the channel")
NOT_LOCAL = Kind("not local")
DIFFERENT_SCHEMES = Kind("different schemes")
DIFFERENT_SHAPES = Kind("different shapes")
NOTHING_LEFT = Kind("nothing left")
NOT_CONFIRMED = Kind("not confirmed")
# By the phrase that stands for each on the public channel.
REASONS = {
    kind.phrase: kind
    for kind in (
        *(STATIC, NO_RECIPROCITY, TREND_ONLY, TOO_SHORT, SAME_RECORDING, REPLAY, FEW_PATHS),
        *(IGNORES_THE_CHANNEL, NOT_LOCAL, DIFFERENT_SCHEMES, DIFFERENT_SHAPES, NOTHING_LEFT, NOT_CONFIRMED),
    )
}

MORE_MOVEMENT = "more movement, seen by both ends, would help"
_WORTHWHILE_BITS = 128
WORTHWHILE_LABELS = 800  # what those take on a good link, with the fixed costs
_LENGTH_EXPONENT = 0.6  # a short key grows faster than its recording, as the estimates' margins narrow
_HOPELESS_SHARE = 0.02  # of the raw bits: with less left over, the sign of the balance is chance


class NoKey(Exception):
    """A stage has found that no key can be made. The peer is told the `reason`, and the `remedy` after it."""

    def __init__(self, reason: Notice, remedy: str = "") -> None:
        self.reason = Notice(f"{reason}; {remedy}", reason.kind) if remedy else reason
        super().__init__(self.reason)


def _about(count: float) -> str:
    """Rounded up to two digits."""
    unit = 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)
    return f"{math.ceil(count / unit) * unit:,}"


def more_samples(samples: int, factor: float) -> str:
    return f"record about {_about(samples * (factor - 1))} more samples of the same kind"


def nothing_left(report: KeyReport) -> NoKey:
    budget, parts = report["budget"], report["budget_parts"]
    fixed = parts["published_figures"] + budget["confirmation"] + budget["hashing_margin"]
    earned = fixed - budget["shortfall"] + budget["rounding"]  # what grows with the recording
    least = _HOPELESS_SHARE * budget["raw_bits"]
    if parts["beyond_paths"]:
        return NoKey(NOTHING_LEFT(f"{report['paths']} paths hold no more than has been taken from them"))
    if earned > least:
        factor = ((fixed + _WORTHWHILE_BITS) / earned) ** _LENGTH_EXPONENT
        remedy = f"for {_WORTHWHILE_BITS} bits, {more_samples(report['samples'], factor)}"
    elif earned + budget["known_to_eve"] > least and budget["known_to_eve"] > least:
        remedy = "Eve knows too much of them, and more samples would not change that: move away from her"
    elif budget["reconciliation"] > budget["raw_bits"] / 2:
        remedy = "the ends disagree too often: more movement, more signal or a quicker reply would help"
    else:
        remedy = "the labels follow from one another: more movement would help, or fewer labels for each fade"
    unguessed, cost = max(earned + budget["reconciliation"], 0), budget["reconciliation"] + fixed
    balance = (
        f"{budget['raw_bits']} raw bits hold about {unguessed} that an eavesdropper cannot guess, and "
        f"reconciliation, confirmation and hashing cost {cost}"
    )
    return NoKey(NOTHING_LEFT(balance), remedy)

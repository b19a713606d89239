"""What is said of a recording while it is read and paired. docs/recordings.md explains each warning."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ..notices import Kind, Notice

LEFT_OUT, MISSING_VALUES, TRUNCATED = Kind("left out"), Kind("missing"), Kind("truncated")
CHECKSUM, SIGNED, UNIT, UNCLEAR = Kind("checksum"), Kind("signed"), Kind("unit"), Kind("unclear")
TIMESTAMPS, TIME_UNIT, SEVERAL_NODES = Kind("timestamps"), Kind("time unit"), Kind("several nodes")
DROPPED_SAMPLES, CLOCK_RESET, CAPTURES = Kind("dropped samples"), Kind("clock reset"), Kind("captures")
LOST_PROBES, LENGTHS, RESTART = Kind("lost probes"), Kind("lengths"), Kind("restart")
COUNTER, START, LAG = Kind("counter"), Kind("start"), Kind("lag")
UNNAMED_ENDS, WRAPPED, MISPAIRED = Kind("unnamed ends"), Kind("wrapped"), Kind("mispaired")
GARBLED, DAMAGED, STATUS, FOOTER = "garbled rows", "damaged rows", "status lines", "footer rows"


@dataclass
class Remarks:
    """`notes` say how the input was read, and `warnings` what may be wrong with it.

    `key_warnings` matter only if a key is made. `rules` holds each thing that was guessed, with the name of
    the rule that decided it.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    rules: dict[str, str] = field(default_factory=dict)
    key_warnings: list[Notice] = field(default_factory=list)

    def warn(self, kind: Kind, detail: str) -> None:
        self.warnings.append(kind(detail))

    def extend(self, other: Remarks) -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.key_warnings += other.key_warnings
        self.rules.update(other.rules)


class LeftOut:
    """Counts what a reader leaves out, for one warning of each kind."""

    def __init__(self) -> None:
        self._places: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, kind: str, place: str) -> None:
        self._places.setdefault(kind, place)
        self._counts[kind] += 1

    @property
    def has_noise(self) -> bool:
        return GARBLED in self._counts or STATUS in self._counts

    def warn(self, source: object, remarks: Remarks) -> None:
        for kind, count in self._counts.items():
            what = f"1 {kind[:-1]} of {source}, at" if count == 1 else f"{count} {kind} of {source}, from"
            remarks.warn(LEFT_OUT, f"{what} {self._places[kind]}")

"""Lays Bob's trace, and Eve's, beside Alice's."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import FileError
from ..remarks import LENGTHS, LOST_PROBES, MISPAIRED, RESTART, START, Remarks
from ..source import NO_JOIN
from ..trace import Timeline, Trace
from . import timelines
from .agreement import agreement_of
from .checking import contradiction, fading_of
from .joining import match_logs
from .matches import BY_ORDER, Match


@dataclass(frozen=True)
class Aligned:
    """Two traces of one length, the pairs that follow a gap, and how they were matched.

    They are `certain` if that rests on a counter or a clock that both ends logged.
    """

    alice: Trace
    bob: Trace
    gaps: np.ndarray
    method: str
    columns: str = ""
    certain: bool = False


def _is_broken(trace: Trace) -> bool:
    return trace.timeline is not None and len(trace.timeline.starts) > 1


def _spliced(reference: Trace, other: Trace, method: str, offset: int) -> Aligned:
    firsts, other_firsts, lengths, ticks = timelines.overlap(reference, other, offset)
    starts = np.cumsum(lengths) - lengths
    line = replace(
        reference.timeline or Timeline(), starts=tuple(starts.tolist()), ticks=tuple(ticks.tolist())
    )
    alice = replace(reference.spliced(firsts, lengths), timeline=line)
    return Aligned(alice, other.spliced(other_firsts, lengths), starts[1:], method, certain=True)


def stream_offset(reference: Trace, other: Trace, remarks: Remarks) -> tuple[str, int] | None:
    """How much later `other` begins, and by what. None if the streams are simply to be paired in order."""
    if (
        reference.pairing_columns
        or other.pairing_columns
        or len({reference.sample_rate, other.sample_rate} - {None}) > 1
    ):
        return None
    together = ("sample index", 0)
    stated = timelines.offsets(reference, other)
    best, score = together, None
    for way in [*stated, together] if stated else []:
        aligned = _spliced(reference, other, *way)
        its_score = agreement_of(aligned.alice, aligned.bob)
        if its_score.pairs and (score is None or its_score.beats(score)):
            best, score = way, its_score
    if stated and best == together:
        remarks.warn(
            START,
            f"by its {stated[0][0]}, {other.name} begins {stated[0][1]} samples after Alice's "
            "recording, but the samples do not bear that out, so the two are taken to begin together",
        )
    return best if best != together or _is_broken(reference) or _is_broken(other) else None


def _in_order(alice: Trace, bob: Trace, remarks: Remarks) -> Aligned:
    count = min(alice.length, bob.length)
    if alice.length != bob.length:
        remarks.warn(
            LENGTHS,
            f"the ends have {alice.length} and {bob.length} samples and are paired in order, "
            f"so the last {abs(alice.length - bob.length)} are left out; "
            "a lost row would shift all that follow",
        )
    return Aligned(alice.window(0, count), bob.window(0, count), np.empty(0, np.int64), BY_ORDER)


def _warn_of_restarts(alice: Trace, bob: Trace, remarks: Remarks) -> None:
    columns = alice.pairing_columns + bob.pairing_columns
    restarts = [np.count_nonzero(np.diff(column.runs)) for column in columns if column.runs is not None]
    if any(restarts):
        remarks.warn(
            RESTART,
            f"the probes' numbers start again {max(restarts)} times; each run is paired with the "
            "one in the other log that agrees best, and a run without a partner is left out",
        )


def _warn_of_mispairing(alice: Trace, bob: Trace, match: Match, remarks: Remarks) -> None:
    x, y = fading_of(alice, bob)
    if found := contradiction(x[match.rows], y[match.partners]):
        pairs, there, elsewhere = found
        remarks.warn(
            MISPAIRED,
            f"paired on {match.columns}, the ends' fading correlates {there:.2f} from about pair "
            f"{pairs.start} to {pairs.stop}, against {elsewhere:.2f} elsewhere, as when a counter restarts "
            "or a clock is set; choose another column with --join, or a part with --start and --stop",
        )


def _reciprocal_paths(alice: Trace, bob: Trace) -> tuple[Trace, Trace] | None:
    """The antenna paths that both ends measured: what Alice's i hears of Bob's j, Bob's j hears of her i."""
    if not (alice.antennas and bob.antennas) or alice.antennas + bob.antennas == (1, 1, 1, 1):
        return None
    alices = np.arange(alice.width).reshape(*alice.antennas, -1)
    bobs = np.arange(bob.width).reshape(*bob.antennas, -1).transpose(1, 0, 2)
    if alices.shape[2] != bobs.shape[2]:
        return None
    both = tuple(map(slice, np.minimum(alices.shape, bobs.shape)))
    return alice.subcarriers(alices[both].ravel()), bob.subcarriers(bobs[both].ravel())


def align(alice: Trace, bob: Trace, join: str | None, one_file: bool, remarks: Remarks) -> Aligned:
    """Matches the ends' rows and their antennas.

    Antennas stay as they are where they agree as well that way, as when a tool has sorted them already.
    """
    width = alice.width
    paths = _reciprocal_paths(alice, bob) if alice.antennas != bob.antennas else None
    alice, bob = paths or (alice, bob)
    if alice.width != bob.width:
        raise FileError(
            f"the ends have {alice.width} and {bob.width} subcarriers: choose the same with --subcarriers"
        )
    aligned = _rows_aligned(alice, bob, join, one_file, remarks)
    others = _reciprocal_paths(aligned.alice, aligned.bob)
    if others and agreement_of(*others).beats(agreement_of(aligned.alice, aligned.bob)):
        paths, aligned = others, replace(aligned, alice=others[0], bob=others[1])
    if paths:
        remarks.notes.append(
            f"Bob's antennas are matched to Alice's; both measured {paths[0].width} of her {width} columns"
        )
    return aligned


def _rows_aligned(alice: Trace, bob: Trace, join: str | None, one_file: bool, remarks: Remarks) -> Aligned:
    """Pairs by a counter or a clock, else by what the streams' metadata says, else in order."""
    if join == NO_JOIN:
        return _in_order(alice, bob, remarks)
    if match := match_logs(alice, bob, remarks, forced=join is not None, one_file=one_file):
        _warn_of_restarts(alice, bob, remarks)
        remarks.warnings += filter(None, [match.warning])
        if alice is not bob and not (one_file and np.array_equal(match.rows, match.partners)):
            _warn_of_mispairing(alice, bob, match, remarks)
        ends = alice.rows(match.rows), bob.rows(match.partners)
        first, second = (replace(end, ids=match.ids) for end in ends)
        aligned = Aligned(first, second, match.gaps, match.method, match.columns, match.is_certain)
    elif offset := stream_offset(alice, bob, remarks):
        aligned = _spliced(alice, bob, *offset)
    else:
        return _in_order(alice, bob, remarks)
    dropped = [end.length - aligned.alice.length for end in (alice, bob)]
    if any(dropped) or len(aligned.gaps):
        remarks.warn(
            LOST_PROBES,
            f"{dropped[0]} of Alice's rows and {dropped[1]} of Bob's have no partner or are "
            f"repeats, and {len(aligned.gaps)} gaps end runs; rates count only the time that was paired",
        )
    return aligned


def alone(trace: Trace, remarks: Remarks) -> Trace:
    """One end's recording, readied for a peer that has the other's and can pair by order or counter only."""
    if _is_broken(trace):
        return timelines.with_holes(trace)
    runs = next((column.runs for column in trace.pairing_columns if column.runs is not None), None)
    if runs is not None and runs[0] != runs[-1]:
        rows = np.flatnonzero(runs == runs[-1])
        remarks.warn(RESTART, f"only the {len(rows)} probes of {trace.name} since the last one are used")
        return trace.rows(rows)
    return trace

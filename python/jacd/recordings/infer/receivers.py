"""Whether two columns come from one receiver or from two, as far as their names say."""

from __future__ import annotations

from collections import defaultdict

from ..source import OneEndOnly
from ..table.columns import Column
from ..table.names import ANTENNA_WORDS, DECIBELS, END_LABELS, NODE_WORDS, PARTIES, tokens, words

_SMOOTHED = words(
    "filtered filter filt smoothed smooth avg average averaged mean median ma sma ema ewma kalman lpf"
)
_DERIVED = _SMOOTHED | words(
    "channel signal max min peak std var corrected calibrated normalized normalised scaled quantized"
)
_READINGS = _DERIVED | DECIBELS | words("raw unfiltered inst instant current packet pkt mw lin linear")
_MOST_COMPARED = 256  # columns; more are subcarriers
_RADIOS = END_LABELS | PARTIES | words("ab ba gw ed device base mobile initiator responder forward reverse")


def _split(name: str) -> tuple[frozenset[str], frozenset[str], frozenset[str]]:
    """The words that say what was read, the numbers, and the words that say how."""
    return words(name) - _READINGS, tokens(name) - words(name), words(name) & _READINGS


def are_one_receiver(first: str, second: str) -> bool:
    """Whether two names differ only in how the level was read, as rssi and rssi_avg10 do."""
    (what, numbers, how), (other_what, other_numbers, other_how) = _split(first), _split(second)
    is_window = (how & _SMOOTHED and not other_numbers) or (other_how & _SMOOTHED and not numbers)
    return what == other_what and how != other_how and (numbers == other_numbers or bool(is_window))


def further_readings(columns: list[Column]) -> dict[Column, Column]:
    """Each column that another reads more plainly, with that one. A level in decibels is plainer than raw."""
    plainest: dict[frozenset[str], list[Column]] = defaultdict(list)
    further = {}
    if any(words(column.name) & _READINGS for column in columns) and len(columns) <= _MOST_COMPARED:
        for column in sorted(columns, key=_elaboration):
            rivals = plainest[words(column.name) - _READINGS]
            if plain := next((c for c in rivals if are_one_receiver(c.name, column.name)), None):
                further[column] = plain
            else:
                rivals.append(column)
    return further


def _elaboration(column: Column) -> tuple[int, bool, int]:
    hints = words(column.name)
    return len(hints & _DERIVED), not hints & DECIBELS, len(hints)


def refuse_one_receiver(first: str, second: str, file: object) -> None:
    if are_one_receiver(first, second):
        raise OneEndOnly(
            f"{file} holds one end only: {first!r} and {second!r} are two readings of one receiver, and "
            "share no secret with anyone; give Bob's file too, or rename them if they are two radios"
        )


def name_two_radios(first: str, second: str) -> bool:
    hints, differing = words(first) | words(second), tokens(first) ^ tokens(second)
    is_numbered = hints & (NODE_WORDS | {"radio"}) and any(map(str.isdigit, differing))
    return bool(differing & PARTIES or (not hints & ANTENNA_WORDS and (differing & _RADIOS or is_numbered)))

"""What the name of a column says about it, in any case and spelling."""

from __future__ import annotations

import re
from functools import lru_cache

from ...errors import ROLES

DECIBELS = {"db", "dbm", "dbfs", "dbw"}
STRENGTH = {"rssi", "rss", "rsrp"}
AMPLITUDE = {"amplitude", "amp", "envelope", "magnitude", "mag"}
POWER = {"power", "pwr", "mw"}
VALUE_WORDS = DECIBELS | STRENGTH | AMPLITUDE | POWER
OTHER_QUANTITIES = {"snr", "noise", "tx", "phase"}
REAL_PARTS, IMAGINARY_PARTS = {"i", "re", "real"}, {"q", "im", "imag", "imaginary"}

EVE = {"eve", "eave", "eaves", "eavesdropper", "attacker", "adversary"}
PARTIES = {*ROLES, *EVE}
NODE_WORDS = {
    *("node", "device", "dev", "end", "role", "side", "party", "station", "who", "user", "host", "mac"),
    *("src", "source", "from", "sender", "receiver", "direction", "dir", "link"),
}
SENDER_WORDS = {"src", "source", "from", "sender", "transmitter", "tx"}
RECEIVER_WORDS = {"dst", "dest", "destination", "to", "receiver", "rx"}
GATEWAY_WORDS = {"gateway", "gateways", "gw", "gtw", "hotspot", "hotspots"}
ANTENNA_WORDS = {"antenna", "ant", "chain"}
END_LABELS = {
    *("a", "b", "tx", "rx", "up", "down", "uplink", "downlink", "ul", "dl", "ping", "pong"),
    *(
        "request",
        "reply",
        "master",
        "slave",
        "client",
        "server",
        "ap",
        "sta",
        "gateway",
        "node",
        "local",
        "remote",
    ),
}
VAGUE_WORDS = {"id", "name", "label", "addr", "address"}

TIME_WORDS = {"time", "timestamp", "datetime", "ts", "epoch"}
SECONDS = {
    1.0: {"s", "sec", "secs", "seconds"},
    1e-3: {"ms", "msec", "millis", "milliseconds"},
    1e-6: {"us", "\u03bcs", "usec", "micros", "microseconds"},
    1e-9: {"ns", "nsec", "nanoseconds"},
}
SCALE_WORDS = set().union(*SECONDS.values())

SEQUENCE_WORDS = {"seq", "seqno", "seqnum", "sequence", "sn", "fcnt", "counter"}
PACKET_WORDS = {"packet", "pkt", "probe", "msg", "message", "ping", "beacon"}
NUMBER_WORDS = {"id", "idx", "index", "no", "nr", "num", "number", "count", "cnt"}
ROW_WORDS = {"idx", "index", "row", "rowid", "line", "record", "unnamed", "pk"}

_KNOWN = set().union(
    *(VALUE_WORDS, OTHER_QUANTITIES, PARTIES, NODE_WORDS, TIME_WORDS, SCALE_WORDS),
    *(SEQUENCE_WORDS, PACKET_WORDS, NUMBER_WORDS, ROW_WORDS, {"frame", "sample", "rx", "value"}),
)
_KNOWN_WORD = "|".join(sorted((word for word in _KNOWN if len(word) > 1), key=len, reverse=True))
# Up to three known words run together, as in rssibob. An end's letter may follow, as in RSSIa.
_GLUED = re.compile(f"({_KNOWN_WORD})({_KNOWN_WORD})?({_KNOWN_WORD})?((?<=rssi)[ab])?")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LETTERS = re.compile(r"(?!(?<=\w['\u2019])[sS]\b)[^\W\d_]+")  # but not the s of "Alice's"


def separate_words(name: str) -> set[str]:
    """The words that spaces, digits or punctuation set apart, in lower case."""
    return set(_LETTERS.findall(name.casefold()))


def _unglued(run: str) -> list[str]:
    if match := _GLUED.fullmatch(run.casefold()):
        return [word for word in match.groups() if word]
    humps = _HUMP.split(re.sub("dB(m|FS|W)?", lambda unit: unit[0].title(), run))
    return [run.casefold()] if len(humps) == 1 else [word for hump in humps for word in _unglued(hump)]


@lru_cache(maxsize=1 << 14)
def words(name: str) -> frozenset[str]:
    """The words of a name in lower case, also where they run together.

    >>> sorted(words("RSSIbob")), sorted(words("packetId"))
    (['bob', 'rssi'], ['id', 'packet'])
    """
    return frozenset(word for run in _LETTERS.findall(name) for word in _unglued(run))


def tokens(name: str) -> frozenset[str]:
    """The words and the numbers of a name."""
    return words(name) | set(re.findall(r"\d+", name))


def names_a_level(name: str) -> bool:
    """Whether the name is that of a received level, such as RSSI or an amplitude."""
    hints = words(name)
    others = hints & OTHER_QUANTITIES - ({"tx"} if hints & STRENGTH else set())  # the sender's RSSI is one
    return bool(hints & VALUE_WORDS) and not others

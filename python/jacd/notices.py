"""Warnings and reasons. People read their text; code looks only at their kind."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """What a notice is about. Each kind is a constant of the module that raises it.

    Example:
        >>> CLIPPING = Kind("clipping")
        >>> warning = CLIPPING("lower the gain")
        >>> warning, warning.kind == CLIPPING
        ('clipping: lower the gain', True)
    """

    phrase: str

    def __call__(self, detail: str) -> Notice:
        return Notice(f"{self.phrase}: {detail}", self)


class Notice(str):
    """Text with a `kind`. It prints, compares and goes into JSON as plain text."""

    kind: Kind

    def __new__(cls, text: str, kind: Kind) -> Notice:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __reduce__(self) -> tuple[type[Notice], tuple[str, Kind]]:
        return Notice, (str(self), self.kind)


def kind_of(text: str | None) -> Kind | None:
    return text.kind if isinstance(text, Notice) else None


def kinds_of(notices: Iterable[Notice]) -> list[Kind]:
    """Each kind once, in the order in which they come."""
    return list(dict.fromkeys(notice.kind for notice in notices))


# Both a measurement and a key exchange can find these.
STATIC = Kind("static channel")
NO_RECIPROCITY = Kind("no reciprocity")
TREND_ONLY = Kind("trend only")

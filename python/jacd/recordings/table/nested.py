"""Nested records, flattened to dotted names. Of the gateways that heard a packet, the same one each time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from ..source import Source
from .cells import tidy
from .names import EVE, GATEWAY_WORDS, names_a_level, words

DEEPEST = 12  # levels of nesting
_Result = TypeVar("_Result")
_IDENTITIES = ("id", "eui", "mac", "name")


def dotted(group: str, name: str) -> str:
    return f"{group}.{name}" if group and name else group or name


def as_text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def best_gateway(heard: Mapping[str, int], source: Source) -> str:
    """The one that --columns names, or else the one that heard most. A note names it and the rest."""
    named = [name.casefold().rpartition("=")[2] for name in source.wanted]
    ranked = sorted(
        heard, key=lambda name: (name.casefold() not in named, bool(words(name) & EVE), -heard[name], name)
    )
    others = ", ".join(f"{name!r} ({heard[name]})" for name in ranked[1:9]) + (", ..." if ranked[9:] else "")
    source.note(
        f"{source}: gateway {ranked[0]!r}, which heard {heard[ranked[0]]} packets, is used, and not "
        f"{others}; --columns NAME chooses another"
    )
    return ranked[0]


def _identity(item: Any) -> str | None:
    """Which gateway an item of a list is about, if it names one and has a level."""
    found = dict(Flattener().fields(item)) if isinstance(item, dict) else {}
    if not any(map(names_a_level, found)):
        return None
    names = [name for name in found if words(name) & GATEWAY_WORDS and words(name).intersection(_IDENTITIES)]
    names += [name for name in found if name.casefold() in (*GATEWAY_WORDS, *_IDENTITIES)]
    return tidy(found[names[0]]) if names else None


class Flattener:
    """`heard` counts each gateway's packets. Until a `gateway` is chosen, a list gives its first item."""

    def __init__(self, gateway: str | None = None) -> None:
        self.gateway = gateway
        self.heard: Counter[str] = Counter()

    def _item(self, items: list[Any]) -> Any:
        by_gateway = {name: item for item in reversed(items) if (name := _identity(item))}
        self.heard.update(by_gateway.keys())
        return by_gateway.get(self.gateway, {}) if self.gateway and by_gateway else items[0]

    def fields(self, record: Mapping[Any, Any], group: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
        for key, value in record.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                value = self._item(value)
            if not isinstance(value, dict):
                yield dotted(group, str(key)), as_text(value)
            elif depth < DEEPEST:
                yield from self.fields(value, dotted(group, str(key)), depth + 1)


def with_one_gateway(read: Callable[[Flattener], _Result], source: Source) -> _Result:
    """Reads the records, and reads them again if several gateways turn out to be in them."""
    found = read(first := Flattener())
    return read(Flattener(best_gateway(first.heard, source))) if len(first.heard) > 1 else found

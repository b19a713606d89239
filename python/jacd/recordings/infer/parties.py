"""Whose a column or a node is, where its name says so."""

from __future__ import annotations

from collections.abc import Collection
from typing import TypeVar

from ...errors import ROLES
from ..table.columns import Column
from ..table.names import EVE, PARTIES, words

_Named = TypeVar("_Named", Column, str)


def says(item: Column | str, hints: Collection[str]) -> bool:
    return not words(item if isinstance(item, str) else item.name).isdisjoint(hints)


def _alice_then_bob(items: list[_Named]) -> list[_Named]:
    for roles in (ROLES, ("a", "b")) if len(items) == 2 else (ROLES,):
        alices, bobs = ([item for item in items if says(item, [role])] for role in roles)
        if len(alices) == len(bobs) == 1 and alices != bobs:
            return alices + bobs
    if len(items) != 2 or (says(items[0], ["bob"]) and says(items[1], ["bob"])):
        return items
    return items[::-1] if says(items[0], ["bob"]) or says(items[1], ["alice"]) else items


def in_role_order(items: list[_Named], count: int | None) -> list[_Named]:
    """Alice's and then Bob's, or Eve's for a `count` of None."""
    eves = [item for item in items if says(item, EVE)]
    others = [item for item in items if item not in eves]
    if count is None:
        return eves if eves and any(says(item, PARTIES) for item in others) else items
    return (_alice_then_bob(others) if count == 2 else others) or items

"""Which of a table's columns of numbers are measurements of the channel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..source import ALL_SUBCARRIERS, Source
from ..table.columns import Column, find
from ..table.names import (
    DECIBELS,
    OTHER_QUANTITIES,
    VALUE_WORDS,
    names_a_level,
    separate_words,
    tokens,
    words,
)
from .parties import in_role_order
from .public import public_roles
from .receivers import further_readings
from .roles import NUMBERS, rules_for
from .subcarriers import (
    LEAST_SUBCARRIERS,
    are_alike,
    by_name,
    families,
    is_by_number,
    narrowed,
    refuse_blocks,
    stacked,
    with_iq,
)

# Of too many columns, those that pass the first test which just the wanted number of them pass.
_TIE_BREAKS: dict[str, Callable[[Column], object]] = {
    "with the level spelt out": lambda c: (
        separate_words(c.name) & VALUE_WORDS and not words(c.name) & OTHER_QUANTITIES
    ),
    "outside any struct": lambda c: not c.group and c.lines is None,
    "named for more than decibels": lambda c: words(c.name) & (VALUE_WORDS - DECIBELS),  # unlike a gain
    "complex": lambda c: c.is_complex,
}


class Choice(NamedTuple):
    rule: str
    columns: list[Column]


def _likeliest(rule: str, columns: list[Column], count: int | None) -> Choice:
    columns = in_role_order(columns, count)
    for name, stands_out in _TIE_BREAKS.items() if len(columns) != count else ():
        if len(chosen := [column for column in columns if stands_out(column)]) == count:
            return Choice(f"{rule}, {name}", in_role_order(chosen, count))
    return Choice(rule, columns)


def _levels(columns: list[Column]) -> list[Column]:
    return [column for column in columns if names_a_level(column.name)]


class Chooser:
    """Finds `count` measurements among `columns`, or all that there are for None."""

    def __init__(self, source: Source, columns: list[Column], count: int | None) -> None:
        self.source, self.columns, self.count = source, columns, count
        public = public_roles(columns, source.options.public)
        self.numbers = [
            c for c, rule in rules_for(columns).items() if rule.role == NUMBERS and c not in public
        ]
        self.further = further_readings(self.numbers) if count else {}
        self.subcarriers = source.options.subcarriers

    def _is_wide(self, column: Column) -> bool:
        return column.is_wide or bool(self.subcarriers and column.width > 1)

    def _whole(self, column: Column) -> Column:
        """A column with all its subcarriers, or with the first of several antennas in a cell."""
        if self._is_wide(column):
            return narrowed(column, self.source)
        if column.width > 1:
            self.source.note(
                f"{column.where}: the first of each cell's {column.width} values is used; "
                "--subcarriers all takes every one"
            )
        return column

    def _families(self, columns: list[Column]) -> dict[str, list[Column]]:
        return families(columns, 2 if self.subcarriers else LEAST_SUBCARRIERS)

    def named(self, name: str) -> Column | None:
        """A column, a family of numbered columns, or an I and its Q."""
        if column := find(self.columns, name):
            if not column.named and column.lines is not None and len(column) < len(self.numbers):
                refuse_blocks([each for each in self.numbers if not each.named], self.source)
            return self._whole(with_iq([column], self.source, 2)[0] if column.width > 1 else column)
        merged = with_iq(self.numbers, self.source, 2)
        for stem, members in self._families(merged).items():
            if tokens(name) and tokens(name) <= tokens(stem):
                return self._whole(stacked(members, stem, self.source))
        return next((each for each in merged if each.name.casefold() == name.casefold()), None)

    @cached_property
    def _candidates(self) -> list[Column]:
        columns = with_iq([c for c in self.numbers if c not in self.further], self.source, self.count)
        return [c for c in columns if names_a_level(c.name) or not words(c.name) & OTHER_QUANTITIES]

    @cached_property
    def _singles(self) -> list[Column]:
        in_family = {member for members in self._families(self._candidates).values() for member in members}
        return [column for column in self._candidates if not column.is_wide and column not in in_family]

    def _matrices(self) -> list[Column]:
        """Wide columns, or else families of numbered ones."""
        found = list(filter(self._is_wide, self._candidates)) or [
            stacked(members, stem, self.source) for stem, members in self._families(self._candidates).items()
        ]
        return _levels(found) or found

    def _alike(self) -> list[Column]:
        """Single columns as one matrix, if that was asked for or they have no names and look alike."""
        members = [column for column in self._candidates if not column.named]
        if self.subcarriers:
            members = _levels(self._candidates) or self._candidates
        elif not are_alike(members):
            return []
        refuse_blocks(members, self.source)
        return [stacked(members, "", self.source)] if len(members) > 1 else []

    def _listed(self) -> Column | None:
        """The table's columns that --subcarriers lists, unless it numbers those of a matrix."""
        choice, candidates = self.subcarriers or ALL_SUBCARRIERS, self._candidates
        if choice == ALL_SUBCARRIERS or not (candidates[1:] or any(map(self._is_wide, candidates))):
            return None
        if is_by_number(choice) and self._matrices():
            return None
        among = self.columns if set(candidates) <= set(self.columns) else candidates
        members = by_name(choice, among, self.source)
        return stacked(members, members[0].name, self.source)

    def _by_rules(self) -> Choice:
        levels = _likeliest("named like a level", _levels(self._singles), self.count)
        if levels.columns and self.count in (None, len(levels.columns)) and not self.subcarriers:
            if len(self._singles) < len(self._candidates):
                self.source.note(f"{self.source} holds subcarriers too; --subcarriers all reads those")
            return levels
        rules = {
            "subcarriers": self._matrices,
            "like columns, as subcarriers": self._alike,
            levels.rule: lambda: levels.columns,
            "the other numbers": lambda: self._candidates,
        }
        found = (_likeliest(name, columns, self.count) for name, rule in rules.items() if (columns := rule()))
        return next(found, levels)

    def inferred(self, preferred: Sequence[Column] = ()) -> Choice:
        """The likeliest measurements, which may be more or fewer than were asked for."""
        if preferred:
            if level := next((column for column in _levels(self.numbers) if column.width == 1), None):
                self.source.note(f"{self.source}: --columns {level.name} reads one envelope instead")
            return Choice(
                "the format says so", [narrowed(column, self.source, is_stated=True) for column in preferred]
            )
        if listed := self._listed():
            return Choice("--subcarriers lists them", [listed])
        rule, chosen = self._by_rules()
        return Choice(rule, list(map(self._whole, chosen)) if self.count in (None, len(chosen)) else chosen)

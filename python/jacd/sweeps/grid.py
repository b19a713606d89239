"""The points of a sweep, checked before any is run."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from ..channel.fading import JakesChannel
from ..errors import require, whole
from ..keys.schemes.base import KeyQuantizer
from ..keys.schemes.custom import name_of
from ..keys.schemes.custom_file import named_scheme
from ..keys.schemes.registry import BUILT_IN
from ..theory.design import BALANCES, MAX_LEVELS
from ..theory.link import Link

NAMES = tuple(dict.fromkeys([*BALANCES, *BUILT_IN]))
AXES = ("rho", "snr_db", "k_factor", "sample_rate", "levels", "scheme")
USUAL_LEVELS = 4  # the paper's; raw figures have these where no key chooses
SchemeChoice = str | KeyQuantizer


class Coordinates(TypedDict):
    """Where a point lies: `snr_db` in dB or None for no noise, `k_factor` as a ratio, the rates in Hz."""

    rho: float
    snr_db: float | None
    k_factor: float
    sample_rate: float | None
    levels: int | None
    scheme: str
    doppler: float


@dataclass(frozen=True)
class Point:
    """`levels` is None where the scheme chooses them."""

    link: Link
    levels: int | None
    name: str
    scheme: SchemeChoice

    @property
    def coordinates(self) -> Coordinates:
        link = self.link
        return {
            "rho": link.rho,
            "snr_db": link.snr_db[0],
            "k_factor": link.k_factor,
            "sample_rate": link.sample_rate,
            "levels": self.levels,
            "scheme": self.name,
            "doppler": link.doppler[0],
        }

    def __str__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.coordinates.items() if value is not None)


def _values(name: str, given: Any) -> list[Any]:
    """One value or several, as a list."""
    single = isinstance(given, str) or not np.iterable(given)
    values = [given] if single else list(given)
    require(values, f"{name} needs at least one value")
    nested = [value for value in values if np.iterable(value) and not isinstance(value, str)]
    require(not nested, f"{name} takes one value or a flat list of them, the same for both ends")
    return values


def _scheme(choice: Any) -> SchemeChoice:
    if callable(choice) or choice in NAMES:
        return choice
    require(
        isinstance(choice, str) and ":" in choice,
        f"scheme must be one of {', '.join(NAMES)}, a function, or FILE.py:function, not {choice!r}",
    )
    return named_scheme(choice)


def _name_and_scheme(text: str) -> tuple[str, str]:
    """NAME=SCHEME as its two parts. The name is empty if there is none."""
    name, _, scheme = text.partition("=")
    return (name, scheme) if scheme and not Path(text.rpartition(":")[0]).is_file() else ("", text)


def file_of(text: str) -> str:
    """The FILE.py that a scheme names, or nothing."""
    return _name_and_scheme(text)[1].rpartition(":")[0]


def schemes_by_name(given: Any) -> dict[str, SchemeChoice]:
    """Each scheme under a name of its own: two functions that share a name are told apart by a number."""
    if isinstance(given, Mapping):
        return {str(name): _scheme(given[name]) for name in _values("scheme", given)}
    named: dict[str, SchemeChoice] = {}
    for choice in _values("scheme", given):
        name, choice = _name_and_scheme(choice) if isinstance(choice, str) else ("", choice)
        if (scheme := _scheme(choice)) in named.values() and not name:
            continue
        name = name or (scheme if isinstance(scheme, str) else name_of(scheme))
        taken = [*named, *(each for each in NAMES if each != scheme)]
        candidates = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        named[next(each for each in candidates if each not in taken)] = scheme
    return named


def takes_levels(scheme: SchemeChoice) -> bool:
    return isinstance(scheme, str) and (scheme not in BUILT_IN or BUILT_IN[scheme].most_levels > 2)


def grid(axes: Mapping[str, Any], doppler: float, keys: bool) -> list[Point]:
    """Every combination of the `AXES`, once, with the last varying fastest."""
    links = [
        Link(rho, doppler, rate, snr_db, k_factor)
        for rho, snr_db, k_factor, rate in itertools.product(
            *(_values(name, axes[name]) for name in AXES[:4])
        )
    ]
    for link in {link.sample_rate: link for link in links}.values():
        JakesChannel(link)  # refuses a sample rate that cannot be simulated
    unset = None if keys else USUAL_LEVELS
    counts = [
        unset if count is None else whole("levels", count, 2, MAX_LEVELS)
        for count in _values("levels", axes["levels"])
    ]
    points = {}
    for link, count, (name, scheme) in itertools.product(
        links, counts, schemes_by_name(axes["scheme"]).items()
    ):
        levels = count if takes_levels(scheme) else None
        points[link, levels, name] = Point(link, levels, name, scheme)
    return list(points.values())

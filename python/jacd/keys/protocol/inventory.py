"""How the two ends come to one `Layout` of their probes."""

from __future__ import annotations

import secrets
from dataclasses import dataclass

import numpy as np

from ...series.gaps import is_heard, spread
from ..reasons import TOO_SHORT, NoKey
from ..result import KeyReport, LeftOut
from ..samples import MAX_PUBLIC, Pairing, Samples
from ..screening.damage import STUCK, logging_faults, mask_of
from ..screening.layout import Layout
from ..screening.public import MOST_SERIES, split_into_series
from ..screening.renewal import REPLAYED_SHARE, replay
from .messages import Inventory, Plan
from .parsing import expect

_MOST_LISTED = 20  # stretches that were left out; the longest are listed


@dataclass(frozen=True)
class Paired:
    """Alice's N x K amplitudes and IQ in time, the `rows` that they come from, and the damage by pair."""

    amplitude: np.ndarray
    iq: np.ndarray | None
    rows: np.ndarray | slice
    layout: Layout
    damage: list[LeftOut]


def unless_empty(mask: np.ndarray) -> np.ndarray:
    return mask if mask.any() else mask[:0]


def inventory_of(samples: Samples, has_function: bool) -> Inventory:
    """Bob's greeting. Whether the fading renews itself is for Alice to judge, since the key is her bits."""
    damage = logging_faults(samples.amplitude, "bob")
    lost = unless_empty(~is_heard(samples.amplitude) | mask_of(damage, len(samples)))
    public = np.array(list(samples.public.values()))
    shape = len(samples), samples.width
    return Inventory(
        secrets.token_hex(16), *shape, has_function, samples.ids, lost, damage, list(samples.public), public
    )


def _by_pair(damage: list[LeftOut], rows: np.ndarray) -> list[LeftOut]:
    """`rows` are those of one end that were paired."""
    ordered = np.maximum.accumulate(rows)
    moved: list[LeftOut] = [
        {
            **each,
            "start": int(np.searchsorted(ordered, each["start"])),
            "stop": int(np.searchsorted(ordered, each["stop"])),
        }
        for each in damage
    ]
    return [each for each in moved if each["stop"] > each["start"]]


def _public_columns(samples: Samples, bob: Inventory, pairing: Pairing) -> dict[str, np.ndarray]:
    """Those that either end declared and that vary, each once, in the precision in which Bob is sent them."""
    his = zip(
        (f"Bob's {name}" for name in bob.public_names), bob.public.reshape(len(bob.public_names), bob.count)
    )
    declared = [(name, each[pairing.alice]) for name, each in samples.public.items()]
    columns: dict[str, np.ndarray] = {}
    for name, column in declared + [(name, each[pairing.bob]) for name, each in his]:
        column = column.astype(np.float32).astype(float)
        steps = np.diff(column)
        if steps.any() and not any(np.allclose(steps, np.diff(other), atol=0) for other in columns.values()):
            columns[name] = column
    return columns


def pair_with(samples: Samples, bob: Inventory, report: KeyReport) -> Paired:
    """Alice's side. A probe that either end lacks, or has damaged, is lost to both."""
    expect(bob.count >= 0 and len(bob.ids) in (0, bob.count) and len(bob.lost) in (0, bob.count), "inventory")
    expect(len(bob.public) == bob.count * len(bob.public_names) and np.isfinite(bob.public).all(), "public")
    expect(len(bob.public_names) <= MAX_PUBLIC, "public")
    pairing = Pairing.of((len(samples), bob.count), samples.ids, bob.ids)
    report["samples"] = count = len(pairing.times)

    faults = logging_faults(samples.amplitude, "alice")
    unusable = {"Alice": (~is_heard(samples.amplitude) | mask_of(faults, len(samples)))[pairing.alice]}
    unusable["Bob"] = bob.lost[pairing.bob] > 0 if len(bob.lost) else np.zeros(count, bool)
    damage = _by_pair(faults, np.arange(len(samples))[pairing.alice]) if faults else []
    damage += _by_pair(bob.damage, np.arange(bob.count)[pairing.bob]) if len(bob.lost) else []
    if (
        share := mask_of([each for each in damage if each["why"] != STUCK], count).mean() if count else 0
    ) > REPLAYED_SHARE:
        raise replay(f"in {share:.0%} of its samples")
    for end, mask in unusable.items():
        if count and mask.all():
            raise NoKey(TOO_SHORT(f"none of {end}'s {count} samples holds a level: all are NaN or zero"))

    lost = ~(spread((~unusable["Alice"] & ~unusable["Bob"]).astype(np.float32), pairing.times) > 0)
    amplitude = np.where(lost[:, None], np.nan, spread(samples.amplitude[pairing.alice], pairing.times))
    iq = (
        None
        if samples.iq is None
        else np.where(lost, np.nan, spread(samples.iq[pairing.alice], pairing.times))
    )
    columns = _public_columns(samples, bob, pairing)
    public = np.nan_to_num(
        spread(np.array(list(columns.values())).reshape(len(columns), count).T, pairing.times)
    )
    series, splitting = split_into_series(amplitude, public)
    layout = Layout(pairing.times, lost, public, series)
    report["public"], report["series_by"] = list(columns), [list(columns)[at] for at in splitting]
    report["series"], report["lost_samples"] = layout.count, int(lost.sum() - mask_of(damage, count).sum())
    return Paired(amplitude, iq, pairing.alice, layout, damage)


def report_left_out(paired: Paired, in_time: list[LeftOut], report: KeyReport) -> None:
    """What both ends lack is listed once."""
    stretches = paired.damage + _by_pair(in_time, paired.layout.times)
    listed: dict[tuple[int, int], LeftOut] = {}
    for each in sorted(stretches, key=lambda each: each["start"] - each["stop"])[: 2 * _MOST_LISTED]:
        place = each["start"], each["stop"]
        listed[place] = {**each, "end": "both"} if place in listed else each
    report["left_out"] = sorted(list(listed.values())[:_MOST_LISTED], key=lambda each: each["start"])
    report["left_out_samples"] = int(mask_of(stretches, report["samples"]).sum())


def arranged_by(plan: Plan, samples: Samples, report: KeyReport) -> np.ndarray:
    """Bob's side: his amplitudes in Alice's layout."""
    expect(plan.count >= 0 and len(plan.ids) in (0, plan.count), "plan")
    pairing = Pairing.of((plan.count, len(samples)), plan.ids, samples.ids)
    report["samples"] = len(pairing.times)
    amplitude = spread(samples.amplitude[pairing.bob], pairing.times)
    count, series = len(amplitude), plan.series
    expect(count and len(plan.lost) in (0, count) and len(series) in (0, count), "layout")
    expect(len(plan.public) % count == 0 and len(plan.public) <= 2 * MAX_PUBLIC * count, "public")
    expect(np.isfinite(plan.public).all() and series.max(initial=0) < MOST_SERIES, "public")
    lost = plan.lost > 0 if len(plan.lost) else np.zeros(count, bool)
    return Layout(pairing.times, lost, plan.public.astype(float).reshape(count, -1), series).arranged(
        amplitude
    )

"""The order of the stages at each end. `messages` shows what passes between them."""

from __future__ import annotations

import math
import secrets
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import whole
from .. import advice
from ..accounting import Ceilings, account, price
from ..activity import STRETCH_BITS, disclosed, edges_of, mask_from
from ..ceiling import channel_ceiling, paths_ceiling
from ..clues import Exchanged
from ..eavesdropper import overhear
from ..entropy import MIN_SYMBOLS
from ..layers import Calibrated, Recording
from ..own_quantizer import KeyQuantizer, decoys
from ..result import CONFIRMATION_BITS, NoKey
from ..samples import Samples, paired_rows
from ..schemes import SchemeChoice, calibrate, most_disclosed, scheme_from
from ..screening import Screened, averaging, most_averaging, screen
from .amplification import amplify, propose_hashes
from .messages import (
    Acceptance,
    Calibration,
    Corrected,
    Dialogue,
    Done,
    Finish,
    Hello,
    Inventory,
    Offer,
    Plan,
    Ready,
    decoded,
)
from .reconciliation import Disclosure, answer_questions, ask_questions

Report = dict[str, Any]


@dataclass(frozen=True)
class Choices:
    """What only Alice decides. `eve` has rows by columns of IQ or amplitudes for each trace."""

    scheme: SchemeChoice
    levels: int | None
    epsilon: float
    eve: list[np.ndarray]


def _check_peer(samples: Samples, scheme: SchemeChoice, bob: Inventory) -> None:
    if bob.width != samples.width:
        raise NoKey(f"different shapes: Alice has {samples.width} values for each probe, and Bob {bob.width}")
    if bob.own_quantizer != callable(scheme):
        has, lacks = ("Bob", "Alice") if bob.own_quantizer else ("Alice", "Bob")
        raise NoKey(
            f"different schemes: {has} was given a quantizer function and {lacks} was not; code is never "
            "taken from the peer, so give the same function to both ends"
        )


def _agree_on_positions(calibrated: Calibrated, report: Report) -> Dialogue[list[Exchanged]]:
    """The layers that are left with enough labels to price."""
    layers = calibrated.layers
    offers = [layer.offer() for layer in layers]
    counts = [len(offered) for offered in offers]
    proposal = Offer(calibrated.scheme.public(), calibrated.error_rates, counts, np.concatenate(offers))
    answers = np.split(decoded(Acceptance, (yield proposal)).kept.astype(bool), np.cumsum(counts)[:-1])
    if (agreed := int(answers[0].sum())) < MIN_SYMBOLS:
        remedy = (
            advice.more_samples(report["samples"], advice.LEAST_LABELS / agreed)
            if agreed
            else "more movement would help"
        )
        raise NoKey(f"too short: the ends could agree on only {agreed} samples; {remedy}")
    return [
        Exchanged(index, layer, offered, kept, np.zeros(kept.sum(), np.int64))
        for index, (layer, offered, kept) in enumerate(zip(layers, offers, answers))
        if kept.sum() >= MIN_SYMBOLS
    ]


def _account(
    recording: Recording,
    shown: np.ndarray,
    screened: Screened,
    calibrated: Calibrated,
    disclosure: Disclosure,
    choices: Choices,
) -> Report:
    views = [recording.averaged_as(values) for values in screened.foreseeable]
    if callable(choices.scheme):
        views += decoys(recording)
    eve = overhear(recording, choices.eve) if choices.eve else None
    priced = price(disclosure.layers, calibrated.scheme, views, eve)
    causal = all(each.layer.past for each in disclosure.layers)
    ceilings = Ceilings(
        None if causal else partial(channel_ceiling, recording, shown),
        paths_ceiling(recording, shown, screened.iq),
    )
    averaging_bits = math.ceil(math.log2(most_averaging(len(recording.amplitude))))
    settings_bits = calibrated.settings_bits + averaging_bits + STRETCH_BITS + len(choices.eve)
    return {
        **account(priced, disclosure.parities, settings_bits, choices.epsilon, ceilings, eve is not None),
        "epsilon": choices.epsilon,
        "eve_considered": eve is not None,
        "eve_alignment": eve.placements if eve else [],
        "bit_error_rate": disclosure.bit_error_rate,
        "round_trips": disclosure.round_trips,
    }


def alice(samples: Samples, choices: Choices, report: Report) -> Dialogue[bytes]:
    bob = decoded(Inventory, (yield Hello(secrets.token_hex(16))))
    _check_peer(samples, choices.scheme, bob)
    rows = paired_rows((len(samples), int(bob.count)), samples.ids, bob.ids)[0]
    ours = samples.at(rows)
    choices = replace(
        choices, eve=[each[rows] if len(each) == len(samples) else each for each in choices.eve]
    )
    report["samples"] = len(ours)

    step = averaging(ours.amplitude)
    screened = screen(ours.amplitude, step, ours.iq)
    public = disclosed(
        screened.active, ours.width, most_disclosed(choices.scheme, choices.levels), screened.coherence
    )
    recording = Recording(ours.amplitude, step, screened.values, screened.active, public)
    report["active_samples"] = step * int(recording.active.sum())
    report["calibration_samples"] = step * int(recording.disclosed.sum())

    plan = Plan(len(samples), step, samples.ids, edges_of(recording.active), edges_of(recording.disclosed))
    reply = decoded(Calibration, (yield plan))
    shown = reply.samples.astype(float).reshape(int(recording.disclosed.sum()), ours.width)
    calibrated = calibrate(recording, shown, choices.scheme, choices.levels)
    report["settings"] = {**calibrated.scheme.summary(), "average": step}

    layers = yield from _agree_on_positions(calibrated, report)
    disclosure = yield from answer_questions(layers, report)

    report.update(_account(recording, shown, screened, calibrated, disclosure, choices))
    if not report["budget"]["secret_bits"]:
        raise NoKey(advice.nothing_left(report))

    report["leaked_bits"] += CONFIRMATION_BITS
    finish = propose_hashes(disclosure.bits, report)
    decoded(Done, (yield finish))
    return amplify(disclosure.bits, finish)


def bob(samples: Samples, own: KeyQuantizer | None, report: Report) -> Dialogue[bytes]:
    decoded(Hello, (yield None))
    inventory = Inventory(secrets.token_hex(16), len(samples), samples.width, own is not None, samples.ids)
    plan = decoded(Plan, (yield inventory))
    ours = samples.at(paired_rows((int(plan.count), len(samples)), plan.ids, samples.ids)[1])
    report["samples"] = len(ours)

    step = whole("the peer's averaging", plan.step, 1)
    values = screen(ours.amplitude, step, ours.iq).values
    masks = (mask_from(edges, len(values)) for edges in (plan.active, plan.disclosed))
    recording = Recording(ours.amplitude, step, values, *masks)

    offer = decoded(Offer, (yield Calibration(recording.to_show())))
    layers = scheme_from(offer.scheme, own).layers(recording)
    offers = np.split(offer.positions.astype(np.intp), np.cumsum(offer.counts)[:-1])
    answers = [layer.accept(offered) for layer, offered in zip(layers, offers, strict=True)]
    decoded(Ready, (yield Acceptance(np.concatenate(answers))))

    noisy = [
        (layer.bits(offered[kept]).ravel(), error_rate)
        for layer, offered, kept, error_rate in zip(layers, offers, answers, offer.error_rates, strict=True)
        if kept.sum() >= MIN_SYMBOLS
    ]
    bits, errors = yield from ask_questions(noisy)

    finish = decoded(Finish, (yield Corrected(errors)))
    report.update(finish.report)
    return amplify(bits, finish)

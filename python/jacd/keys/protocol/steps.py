"""The order of the stages at each end. `messages` shows what passes between them."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...errors import ParameterError
from ...series.gaps import is_heard, runs_of
from ...text.key_tables import MAY_HAVE_FEW_PATHS, UNRELATED_PROBES
from .. import reasons
from ..entropy.budget import Model, Transcript, account
from ..entropy.eavesdropper import EVE_FIGURES_BITS, guessed_bits, observe
from ..entropy.estimate import MIN_SYMBOLS
from ..entropy.features import Exchanged
from ..entropy.side_information import public_views
from ..reasons import NoKey
from ..result import CONFIRMATION_BITS, KeyReport
from ..samples import Recording, Samples
from ..schemes.base import Calibrated, KeyQuantizer, Request, Scheme
from ..schemes.custom import CustomScheme, surrogates
from ..schemes.registry import SENT_AS, scheme_for
from ..screening.activity import mask_from
from ..screening.link import check_link, probes_are_unrelated
from ..screening.memory import Memory
from ..screening.selection import screen
from . import messages
from .amplification import amplify, propose_hashes
from .inventory import arranged_by, inventory_of, pair_with, report_left_out, unless_empty
from .messages import Dialogue, decoded
from .parsing import expect, malformed, parsed
from .reconciliation import answer_questions, ask_questions


@dataclass(frozen=True)
class Choices:
    """What only Alice decides. `eve` has rows by columns of IQ or amplitudes for each trace."""

    request: Request
    epsilon: float
    eve: list[np.ndarray]
    paths: int | None
    memory: Memory | None


@dataclass
class Progress:
    """What one end has so far, since the exchange may end at any message. Only the `report` is public."""

    report: KeyReport = field(default_factory=lambda: KeyReport(leaked_bits=0))
    raw_bits: np.ndarray | None = None  # before reconciliation
    guess_of_eve: Callable[[], np.ndarray] | None = None


def alice(samples: Samples, choices: Choices, progress: Progress) -> Dialogue[bytes]:
    report, kind = progress.report, scheme_for(choices.request)
    inventory = decoded(messages.Inventory, (yield messages.Hello(secrets.token_hex(16))))
    _check_peer(samples, choices.request, inventory)
    paired = pair_with(samples, inventory, report)
    layout = paired.layout

    screened = screen(paired.amplitude, paired.iq, layout, kind.calibration_rows, choices.memory)
    recording, step = screened.recording, screened.recording.step
    report_left_out(paired, screened.left_out, report)
    report["copied_columns"] = int(np.sum(~recording.distinct))
    report["doubts"] = [MAY_HAVE_FEW_PATHS.phrase] if screened.may_have_few_paths else []
    report["active_samples"] = _probes_in(recording.active, recording)
    report["calibration_samples"] = _probes_in(recording.calibration, recording)

    masks = runs_of(recording.active).ravel(), runs_of(recording.calibration).ravel()
    plan = messages.Plan(
        len(samples), step, samples.ids, unless_empty(layout.lost), layout.public, layout.series, *masks
    )
    bob_calibration = _calibration_from(decoded(messages.Calibration, (yield plan)), recording)
    check_link(recording, bob_calibration)
    if not report["public"] and probes_are_unrelated(recording, bob_calibration):
        report["doubts"].append(UNRELATED_PROBES.phrase)
    calibrated = kind.calibrate(recording, bob_calibration, choices.request)
    report["settings"] = {**calibrated.scheme.summary(), "average": step}

    layers = yield from _agree_on_positions(calibrated, recording, report)
    progress.raw_bits = np.concatenate([layer.bits for layer in layers], axis=None)
    disclosure = yield from answer_questions(layers, report)

    views = public_views(paired.amplitude, screened, layout)
    if kind is CustomScheme:
        views += surrogates(recording)
    traces = [
        layout.in_time(each[paired.rows]) if len(each) == len(samples) else each for each in choices.eve
    ]
    eve = observe(paired.amplitude, recording, layout, traces) if traces else None
    progress.guess_of_eve = partial(guessed_bits, eve, calibrated.scheme, layers) if eve else None
    model = Model(np.tile(layout.public, (layout.count, 1)), views, eve, choices.epsilon, choices.paths)
    settings_bits = calibrated.settings_bits + screened.published_bits + EVE_FIGURES_BITS * len(traces)
    transcript = Transcript(
        bob_calibration, calibrated.scheme, settings_bits, disclosure.layers, disclosure.parities
    )
    report.update(account(recording, transcript, model, choices.memory or Memory()))
    report["bit_error_rate"], report["round_trips"] = disclosure.bit_error_rate, disclosure.round_trips
    if not report["budget"]["secret_bits"]:
        raise reasons.nothing_left(report)

    report["leaked_bits"] += CONFIRMATION_BITS
    finish = propose_hashes(disclosure.bits, report)
    decoded(messages.Done, (yield finish))
    return amplify(disclosure.bits, finish)


def bob(samples: Samples, function: KeyQuantizer | None, progress: Progress) -> Dialogue[bytes]:
    decoded(messages.Hello, (yield None))
    plan = decoded(messages.Plan, (yield inventory_of(samples, function is not None)))
    arranged = arranged_by(plan, samples, progress.report)
    expect(0 < plan.step <= len(arranged), "step")
    recording = Recording.of(arranged, plan.step)
    active, calibration = (
        mask_from(edges, len(recording.values)) for edges in (plan.active, plan.calibration)
    )
    expect(np.any(active & recording.heard), "no active part")
    recording = replace(recording, active=active, calibration=calibration)

    offer = decoded(messages.Offer, (yield messages.Calibration(recording.to_disclose())))
    noisy = yield from _answer_offer(offer, _scheme_from(offer, function, recording), recording)
    progress.raw_bits = np.concatenate([bits for bits, _ in noisy])
    bits, errors = yield from ask_questions(noisy)

    finish = decoded(messages.Finish, (yield messages.Corrected(errors)))
    progress.report.update(finish.report)
    return amplify(bits, finish)


def _check_peer(samples: Samples, request: Request, bob: messages.Inventory) -> None:
    if bob.width != samples.width:
        raise NoKey(
            reasons.DIFFERENT_SHAPES(f"Alice has {samples.width} values for each probe, and Bob {bob.width}")
        )
    if bob.has_function != callable(request.choice):
        has, lacks = ("Bob", "Alice") if bob.has_function else ("Alice", "Bob")
        raise NoKey(
            reasons.DIFFERENT_SCHEMES(f"{has} was given a quantizer function and {lacks} was not"),
            "code is never taken from the peer, so give the same function to both ends",
        )


def _probes_in(mask: np.ndarray, recording: Recording) -> int:
    return int(np.sum(mask[recording.rows] & is_heard(recording.amplitude)))


def _calibration_from(reply: messages.Calibration, recording: Recording) -> np.ndarray:
    shape, samples = (int(recording.calibration.sum()), recording.values.shape[1]), reply.samples
    expect(samples.size == math.prod(shape) and not np.any((samples < 0) | (samples > 1)), "calibration")
    return samples.astype(float).reshape(shape)


def _scheme_from(offer: messages.Offer, function: KeyQuantizer | None, recording: Recording) -> Scheme:
    """Bob's copy of Alice's scheme. If it is a function, he uses his own."""
    scheme: Scheme
    if function:
        scheme = CustomScheme(function, parsed(int, offer.settings.get("levels"), "levels"))
    else:
        expect(offer.scheme in SENT_AS, "an unknown scheme")
        scheme = parsed(SENT_AS[offer.scheme], offer.settings, "settings")
    try:
        scheme.check(recording)
    except ParameterError as error:
        raise malformed(str(error)) from None
    return scheme


def _agree_on_positions(
    calibrated: Calibrated, recording: Recording, report: KeyReport
) -> Dialogue[list[Exchanged]]:
    """Alice's side. It ends with the layers that have enough labels left to estimate their entropy."""
    scheme, offers = calibrated.scheme, [layer.probed(recording).offer() for layer in calibrated.layers]
    counts = [len(offered) for offered in offers]
    offer = messages.Offer(
        scheme.name, scheme.public(), calibrated.error_rates, counts, np.concatenate(offers)
    )
    accepted = decoded(messages.Acceptance, (yield offer)).kept.astype(bool)
    expect(len(accepted) == sum(counts), "acceptance")
    answers = np.split(accepted, np.cumsum(counts)[:-1])
    if (agreed := int(answers[0].sum())) < MIN_SYMBOLS:
        remedy = "more movement would help"
        if agreed:
            remedy = reasons.more_samples(report["samples"], reasons.WORTHWHILE_LABELS / agreed)
        raise NoKey(reasons.TOO_SHORT(f"the ends could agree on only {agreed} samples"), remedy)
    return [
        Exchanged(index, layer, offered, kept, np.zeros(kept.sum(), np.int64))
        for index, (layer, offered, kept) in enumerate(zip(calibrated.layers, offers, answers))
        if kept.sum() >= MIN_SYMBOLS
    ]


def _answer_offer(
    offer: messages.Offer, scheme: Scheme, recording: Recording
) -> Dialogue[list[tuple[np.ndarray, float | None]]]:
    """Bob's side. It ends with his bits in each of those layers, and the error rate to expect."""
    layers, counts, rates = scheme.layers(recording), offer.counts, offer.error_rates
    expect(len(layers) == len(counts) == len(rates) and min(counts) >= 0, "layers")
    expect(
        sum(counts) == len(offer.positions) and np.all(offer.positions < layers[0].labels.size), "positions"
    )
    offers = np.split(offer.positions.astype(np.intp), np.cumsum(counts)[:-1])
    answers = [layer.accept(offered) for layer, offered in zip(layers, offers)]
    decoded(messages.Ready, (yield messages.Acceptance(np.concatenate(answers))))
    expect(answers[0].sum() >= MIN_SYMBOLS, "too few positions to reconcile")
    return [
        (layer.bits(offered[kept]).ravel(), rate)
        for layer, offered, kept, rate in zip(layers, offers, answers, rates)
        if kept.sum() >= MIN_SYMBOLS
    ]

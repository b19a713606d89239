"""Stage: reconcile. Cascade, carried in messages, for one layer after another."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..cascade import Answerer, correct
from ..entropy.features import Exchanged
from ..reasons import NOTHING_LEFT, NoKey
from ..result import KeyReport
from .messages import Corrected, Dialogue, Parities, Questions, Ready, decoded
from .parsing import expect


@dataclass(frozen=True)
class Disclosure:
    """Alice's secret `bits`, and what reconciling them made public. The `layers` now have Bob's errors."""

    bits: np.ndarray
    layers: list[Exchanged]
    parities: int
    round_trips: int
    bit_error_rate: float


def answer_questions(layers: list[Exchanged], report: KeyReport) -> Dialogue[Disclosure]:
    """Alice's side. `report` is kept up to date, since the exchange may end at any question."""
    rows = [each.bits for each in layers]
    answerers, bits = [Answerer(each.ravel()) for each in rows], np.concatenate(rows, axis=None)
    reply = yield Ready()
    while reply["kind"] == Questions.kind:
        questions = decoded(Questions, reply)
        expect(0 <= questions.layer < len(layers) and len(questions.prefixes) % 2 == 0, "questions")
        answers = answerers[questions.layer].answer(questions.prefixes.reshape(-1, 2))
        report["leaked_bits"] = sum(answerer.leaked for answerer in answerers)
        if report["leaked_bits"] >= len(bits):
            raise NoKey(
                NOTHING_LEFT(
                    "reconciliation disclosed as many bits as there were; the ends disagree too "
                    "often, and more movement, more signal or a quicker reply would help"
                )
            )
        reply = yield Parities(answers)

    errors = decoded(Corrected, reply).errors
    expect(len(errors) == len(bits), "errors")
    patterns = [
        wrong.reshape(own.shape) @ (1 << np.arange(own.shape[1]))
        for own, wrong in zip(rows, np.split(errors, np.cumsum([each.size for each in rows])[:-1]))
    ]
    layers = [replace(each, errors=pattern) for each, pattern in zip(layers, patterns)]
    rounds = sum(answerer.rounds for answerer in answerers)
    return Disclosure(bits, layers, report["leaked_bits"], rounds, float(errors.mean()))


def ask_questions(layers: list[tuple[np.ndarray, float | None]]) -> Dialogue[tuple[np.ndarray, np.ndarray]]:
    """Bob's side, given each layer's bits and expected error rate. It ends with his bits and their errors."""
    corrected = []
    for index, (noisy, error_rate) in enumerate(layers):
        asking = correct(noisy, error_rate and min(error_rate, 0.5))
        try:
            prefixes = next(asking)
            while True:
                prefixes = asking.send(decoded(Parities, (yield Questions(index, prefixes))).bits)
        except StopIteration as finished:
            corrected.append(finished.value)
    bits = np.concatenate(corrected)
    return bits, bits ^ np.concatenate([noisy for noisy, _ in layers])

"""Both ends of an exchange in one process."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..result import DEFAULT_EPSILON, KeyResult
from ..samples import Public
from ..schemes.base import SchemeChoice
from .party import Party

# What enters Alice's report after screening, calibration, the start of reconciliation, and accounting.
_MILESTONES = ("active_samples", "settings", "leaked_bits", "budget")
STAGES = len(_MILESTONES)


def generate_key(
    alice: ArrayLike,
    bob: ArrayLike,
    *,
    scheme: SchemeChoice = "auto",
    levels: int | None = None,
    epsilon: float = DEFAULT_EPSILON,
    eve: Sequence[ArrayLike] = (),
    progress: Callable[[int], object] | None = None,
    public: Public = (),
    paths: int | None = None,
    ids: ArrayLike | None = None,
) -> tuple[KeyResult, KeyResult]:
    """Make a secret key from both ends' samples, by running the whole exchange in this process.

    Args:
        alice: Her IQ, amplitudes in any linear unit, or dBm: N, or N probes by K subcarriers. NaN or a
            masked entry is a lost probe.
        bob: His, row for row.
        scheme: "auto", "equiprobable", "jacd", "acd", "level-crossing", "asbg", "differential", "cqa", a
            `Design`, or a function. That is
            given one end's amplitudes as they are, and returns an integer label from 0 to 255 for each
            row, or -1 for none; for N x K it may return several columns. It is also tried on other
            samples, as an eavesdropper would try it.
        levels: The number of bins, 2 to 8. By default 2 or 4, whichever leaves more.
        epsilon: The key's statistical distance from uniform, if the entropy estimate holds.
        eve: A list of an eavesdropper's traces, as IQ or amplitudes, of any length and on her own clock.
        progress: Called with 1 after each of the exchange's four stages, as a tqdm bar's `update` is.
        public: What anyone knows of each probe, such as its frequency, transmit power, antenna or position:
            a list of columns, or a dict of them by name. The key is conditioned on them.
        paths: Holds the key to what so many independent fixed paths could give. By default the fading is
            taken to keep renewing itself, and the report has the `least_paths` that the key needs.
        ids: The probes' sequence numbers, by which those that are missing from the rows are known.

    Returns:
        Alice's and Bob's `KeyResult`. Where there is no key, each has the `reason`.

    >>> import jacd
    >>> samples = jacd.JakesChannel(jacd.Link(rho=0.99, doppler=1, sample_rate=4), seed=1).generate(2000)
    >>> alice, bob = generate_key(*samples)
    >>> alice.key == bob.key and alice.secret_bits > 256
    True
    """
    parties = run_exchange(
        alice,
        bob,
        progress,
        scheme=scheme,
        levels=levels,
        epsilon=epsilon,
        eve=eve,
        public=public,
        paths=paths,
        ids=ids,
    )
    first, second = (party.result for party in parties)
    assert first and second
    return first, second


def run_exchange(
    alice: ArrayLike, bob: ArrayLike, progress: Callable[[int], object] | None = None, **options: Any
) -> tuple[Party, Party]:
    """Both parties, once they have their results. The `options` are Alice's."""
    psk = secrets.token_bytes(32)
    for_both = {name: options[name] for name in ("scheme", "ids") if name in options}
    parties = Party("alice", alice, psk, **options), Party("bob", bob, psk, **for_both)
    frame: bytes | None = parties[0].start()
    turn, done = 1, 0
    while frame is not None:
        frame, turn = parties[turn].receive(frame), 1 - turn
        while progress and done < STAGES and parties[0]._progress.report.get(_MILESTONES[done]):
            progress(1)
            done += 1
    return parties

"""`jacd.compare`: every scheme on one link."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.information import information_in
from ..analysis.results import SharedInformation
from ..errors import positive
from ..keys.nist.sp800_22 import TESTS, next_bit_entropy, p_value
from ..keys.protocol.generate import run_exchange
from ..keys.protocol.party import check_settings
from ..keys.result import DEFAULT_EPSILON
from ..keys.samples import Samples
from ..keys.schemes.registry import SCHEMES
from ..keys.screening.public import levelled
from ..series.arrays import checked_samples
from .comparison import Comparison, RawBits, SchemeRow
from .grid import SchemeChoice, schemes_by_name, takes_levels
from .workers import check_portable, run_jobs

ALL_SCHEMES = (*SCHEMES, "auto")
_MOST_HISTORY, _BITS_PER_PATTERN = 8, 128  # so that counting patterns takes under 0.01 off the entropy


def _shannon_entropy(bits: np.ndarray) -> float:
    history = int(math.log2(max(len(bits) / _BITS_PER_PATTERN, 1)))
    return next_bit_entropy(bits, min(history, _MOST_HISTORY))


def _disagreement(alice: np.ndarray, other: np.ndarray | None) -> float | None:
    """Among the bits that the other has."""
    if other is None or not (labelled := other >= 0).any():
        return None
    return float(np.mean(alice[labelled] != other[labelled]))


def _trial(
    name: str, ends: Sequence[np.ndarray], sample_rate: float | None, options: Mapping[str, Any]
) -> tuple[SchemeRow, RawBits]:
    alice, bob = run_exchange(ends[0], ends[1], **options)
    assert alice.result
    result, probes, guess = alice.result, min(map(len, ends)), alice._progress.guess_of_eve
    raw = [party._progress.raw_bits for party in (alice, bob)]
    if raw[0] is None or raw[1] is None:
        bits = RawBits(np.empty(0, np.uint8), np.empty(0, np.uint8), None)
    else:
        bits = RawBits(raw[0], raw[1], guess() if guess else None)
    count, budget = len(bits.alice), result.report.get("budget")
    key = np.unpackbits(np.frombuffer(result.key, np.uint8))
    row: SchemeRow = {
        "rho": None,
        "scheme": name,
        "levels": result.report.get("settings", {}).get("levels"),
        "probes": probes,
        "raw_bits": count,
        "raw_kgr": sample_rate and count * sample_rate / probes,
        "kdr": _disagreement(bits.alice, bits.bob),
        "eve_kdr": _disagreement(bits.alice, bits.eve),
        "entropy": _shannon_entropy(bits.alice) if count else None,
        "min_entropy": 1 - budget["predictable"] / budget["raw_bits"] if budget else None,
        "leaked_bits": result.report["leaked_bits"],
        "secret_bits": result.secret_bits,
        "secret_rate": sample_rate and result.secret_bits * sample_rate / probes,
        "reason": result.reason,
        "nist": {
            "raw": {test: p_value(test, bits.alice) for test in TESTS},
            "key": {test: p_value(test, key) for test in TESTS},
        },
        "settings": result.report.get("settings"),
        "sample_rate": sample_rate,
        "shared_information": None,
    }
    return row, bits


def _information(
    ends: Sequence[np.ndarray], eve: Sequence[ArrayLike], probes: int, options: Mapping[str, Any]
) -> SharedInformation | None:
    """Less the levels that go with the public columns. Eve's traces of another length are left out."""
    alice = Samples.of("Alice's array", ends[0], options.get("ids"), options.get("public", ()))
    others = [ends[1], *(trace for trace in map(np.asanyarray, eve) if len(trace) == len(alice))]
    amplitudes = [
        each.amplitude[:probes] for each in (alice, *(Samples.of("An array", each) for each in others))
    ]
    if alice.public:
        public = np.column_stack(list(alice.public.values()))[:probes]
        amplitudes = [levelled(each, public) for each in amplitudes]
    ids = alice.ids[:probes] if len(alice.ids) else None
    return information_in(amplitudes[0], amplitudes[1], amplitudes[2:], ids=ids)


def compare(
    alice: ArrayLike,
    bob: ArrayLike,
    *,
    scheme: SchemeChoice | Iterable[SchemeChoice] | Mapping[str, SchemeChoice] = ALL_SCHEMES,
    sample_rate: float | None = None,
    levels: int | None = None,
    epsilon: float = DEFAULT_EPSILON,
    eve: Sequence[ArrayLike] = (),
    workers: int | None = None,
    **options: Any,
) -> Comparison:
    """Run each scheme on one link, for the table that a paper prints.

    The result tells of the samples, and holds their raw bits: make no real key from the same ones.

    Args:
        alice: As for `generate_key`.
        bob: As for `generate_key`.
        scheme: One or several, as for `generate_key`; by default all the built-in ones. A dict gives each
            its name in the rows.
        sample_rate: Probes a second, in Hz. Without it, rates in bit/s are None.
        levels: For the schemes that take them. By default each chooses its own.
        epsilon: As for `generate_key`.
        eve: As for `generate_key`.
        workers: The number of processes; by default one for each core. 1 runs in this process.
        **options: Further arguments of `generate_key`, such as `public`.

    Returns:
        The `results` of `jacd compare --json`, as a list that prints as tables and has `to_csv(path)` and
        `to_latex(path)`. Its `bits[name]` has that scheme's raw bits before reconciliation, as the arrays
        `alice`, `bob` and `eve`.

    >>> from jacd import JakesChannel, Link
    >>> alice, bob = JakesChannel(Link(0.99, doppler=1, sample_rate=4), seed=1).generate(2000)
    >>> rows = compare(alice, bob, scheme="auto")
    >>> rows[0]["kdr"] == np.mean(rows.bits["auto"].alice != rows.bits["auto"].bob).item()
    True
    """
    schemes, rate = (
        schemes_by_name(scheme),
        None if sample_rate is None else positive("sample rate", sample_rate),
    )
    ends = checked_samples("Alice's array", alice), checked_samples("Bob's array", bob)
    jobs = []
    for name, each in schemes.items():
        own_levels = levels if takes_levels(each) else None
        check_settings(None, True, each, own_levels, epsilon)
        check_portable(each, name, None, workers)
        settings = {**options, "scheme": each, "levels": own_levels, "epsilon": epsilon, "eve": eve}
        jobs.append(partial(_trial, name, ends, rate, settings))
    rows, bits = zip(*run_jobs(jobs, workers=workers))
    information = _information(ends, eve, rows[0]["probes"], options)
    for row in rows:
        row["shared_information"] = information
    comparison = Comparison(rows)
    comparison.bits = dict(zip(schemes, bits))
    return comparison

"""Stage: amplify. One hash confirms that the ends agree, and another shortens their bits to the key."""

from __future__ import annotations

import numpy as np

from ..reasons import NOT_CONFIRMED, NoKey
from ..result import CONFIRMATION_BITS, KeyReport
from ..toeplitz import fresh_seed, toeplitz_hash
from .messages import Finish
from .parsing import expect


def propose_hashes(bits: np.ndarray, report: KeyReport) -> Finish:
    """Fresh seeds for a key of the length in the report's budget, with the check of Alice's bits."""
    check = fresh_seed(len(bits), CONFIRMATION_BITS)
    amplifier = fresh_seed(len(bits), report["budget"]["secret_bits"])
    return Finish(toeplitz_hash(bits, check).hex(), report, check, amplifier)


def amplify(bits: np.ndarray, finish: Finish) -> bytes:
    """The key, provided that `bits` pass the check."""
    outputs = [len(seed) - len(bits) + 1 for seed in (finish.check, finish.amplifier)]
    length = finish.report["budget"]["secret_bits"] if "budget" in finish.report else 0
    expect(
        outputs == [CONFIRMATION_BITS, length] and 0 < length <= len(bits), "the seeds do not fit the budget"
    )
    if toeplitz_hash(bits, finish.check).hex() != finish.digest:
        raise NoKey(NOT_CONFIRMED("errors survived reconciliation, so the bits were discarded"))
    return toeplitz_hash(bits, finish.amplifier)

"""Stage: amplify. One hash confirms that the ends agree, and another shortens their bits to the key."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import ProtocolError
from ..result import CONFIRMATION_BITS, NoKey
from ..toeplitz import fresh_seed, toeplitz_hash
from .messages import Finish


def propose_hashes(bits: np.ndarray, report: dict[str, Any]) -> Finish:
    """Fresh seeds for a key of the length in the report's budget, with the check of Alice's bits."""
    check = fresh_seed(len(bits), CONFIRMATION_BITS)
    amplifier = fresh_seed(len(bits), report["budget"]["secret_bits"])
    return Finish(toeplitz_hash(bits, check).hex(), report, check, amplifier)


def amplify(bits: np.ndarray, finish: Finish) -> bytes:
    """The key, provided that `bits` pass the check."""
    outputs = [len(seed) - len(bits) + 1 for seed in (finish.check, finish.amplifier)]
    if outputs != [CONFIRMATION_BITS, finish.report["budget"]["secret_bits"]]:
        raise ProtocolError("the peer's hash seeds do not fit its budget")
    if toeplitz_hash(bits, finish.check).hex() != finish.digest:
        raise NoKey("not confirmed: errors survived reconciliation, so the bits were discarded")
    return toeplitz_hash(bits, finish.amplifier)

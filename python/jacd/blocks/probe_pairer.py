"""Pairs the two ends' estimates by sequence number."""

from __future__ import annotations

from typing import Any

import gnuradio.gr as gr
import numpy as np

from ..probing.pairing import SequenceMerger
from ._support.base import Block, ports


class probe_pairer(Block):
    """In: Alice's gains and numbers, then Bob's. Out: both gains, and the number, of each probe both heard.

    `pairs` counts those, and `dropped` each end's estimates that had no partner.
    """

    def __init__(self) -> None:
        super().__init__([np.complex64, np.int32] * 2, ports([np.complex64, np.complex64, np.int32], 2))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._merger = SequenceMerger()
        self.pairs, self.dropped = 0, [0, 0]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        alice_gains, alice, bob_gains, bob = input_items
        (alice_rows, bob_rows), used = self._merger.merge(
            alice[: len(alice_gains)].tolist(), bob[: len(bob_gains)].tolist(), len(output_items[0])
        )
        count, paired = len(alice_rows), (alice_gains[alice_rows], bob_gains[bob_rows], alice[alice_rows])
        for out, values in zip(output_items, paired):
            out[:count] = values
        for port in range(4):
            self.consume(port, used[port // 2])
        self.pairs += count
        self.dropped = [dropped + each - count for dropped, each in zip(self.dropped, used)]
        return count

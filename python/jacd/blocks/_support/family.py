"""What GNU Radio does not tell a Python block: who holds it, and whether stop() is only a lock().

There is no interface for either, so this module assumes two things of `gr.hier_block2` and `gr.top_block`:

1. connect() is Python code, with the arguments `self` and `points`, that calls each to_basic_block().
2. An attribute of the object takes the place of its lock() and unlock().

`_assumptions_hold` tries both once. Where they fail, blocks live as long as the process, `exit_code` judges
them all, and lock() is a stop(), which abandons the key under way.
"""

from __future__ import annotations

import functools
import inspect
import logging
import time
import traceback
import weakref
from collections.abc import Iterator
from typing import Any

import gnuradio.gr as gr

_QUIET = 0.06  # seconds in which no item moves, after which the buffers are taken to be empty
_DRAIN_ROUNDS = 8  # of those; a stock source never lets them empty
_unowned: set[Any] = set()  # GNU Radio crashes once a block that it runs is collected


class Family:
    """Keeps our blocks in one flowgraph or hier block alive, and tells them of its lock() and unlock()."""

    def __init__(self, owner: Any) -> None:
        # These come first so that they are released first: a flowgraph must end before its blocks do.
        self._lock, self._unlock, self._to_basic_block = owner.lock, owner.unlock, owner.to_basic_block
        self.members: set[Any] = set()
        self._locks = 0
        self._parent: weakref.ref[Family] | None = None
        vars(owner).update(_jacd_family=self, lock=self.lock, unlock=self.unlock)
        if not isinstance(owner, gr.top_block):
            vars(owner).update(to_basic_block=self.to_basic_block)
            _unowned.add(self)  # a hier block that has no name is collected as soon as it is connected

    def blocks(self) -> Iterator[Any]:
        for member in list(self.members):
            yield from member.blocks() if isinstance(member, Family) else [member]

    def _root(self) -> Family:
        parent = self._parent and self._parent()
        return parent._root() if parent else self

    def _count_lock(self, change: int) -> None:
        root = self._root()
        root._locks = max(root._locks + change, 0)
        for block in root.blocks():
            block._paused = block._draining = root._locks > 0

    def _drain(self) -> None:
        """unlock() empties every buffer, which would set two ends' streams apart. Our sources have paused."""
        details = [
            detail for block in self._root().blocks() if (detail := block.detail()) and not detail.done()
        ]
        if all(detail.ninputs() for detail in details):
            return
        before = None
        for _ in range(_DRAIN_ROUNDS):
            read = [detail.nitems_read(port) for detail in details for port in range(detail.ninputs())]
            if read == before:
                return
            before = read
            time.sleep(_QUIET)

    def lock(self) -> None:
        self._count_lock(1)
        self._drain()
        self._lock()

    def unlock(self) -> None:
        try:
            self._unlock()
        finally:
            self._count_lock(-1)

    def to_basic_block(self) -> Any:
        owner, _ = _connect_call()
        if owner is not None and (parent := _family_of(owner)) is not self:
            parent.members.add(self)
            self._parent = weakref.ref(parent)
            _unowned.discard(self)
        return self._to_basic_block()


def _family_of(owner: Any) -> Family:
    return vars(owner).get("_jacd_family") or Family(owner)


def _connect_call() -> tuple[Any, list[Any]]:
    """The flowgraph or hier block whose connect() is calling, or None; and the blocks of that call."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if isinstance(owner := frame.f_locals.get("self"), gr.hier_block2):
            points = frame.f_locals.get("points", ())
            return owner, [point[0] if isinstance(point, (tuple, list)) else point for point in points]
    return None, []


@functools.cache
def _assumptions_hold() -> bool:
    calls = []

    class Witness(gr.basic_block):
        def to_basic_block(self) -> Any:
            calls.append(_connect_call())
            return super().to_basic_block()

    try:
        owner, witness = gr.top_block(), Witness("witness", None, None)
        owner.connect(witness)
        family = Family(owner)
        holds = calls == [(owner, [witness])] and (owner.lock, owner.unlock) == (family.lock, family.unlock)
    except (AttributeError, TypeError):
        holds = False
    if not holds:
        logging.getLogger("jacd").warning(
            "on GNU Radio %s our blocks cannot tell lock() from stop(), so it abandons the key under way",
            gr.version(),
        )
    return holds


def adopt(block: Any) -> list[Any]:
    """Hand a block to whatever is connecting it, and return all the blocks of that connect() call."""
    owner, neighbours = _connect_call() if _assumptions_hold() else (None, [])
    (_unowned if owner is None else _family_of(owner).members).add(block)
    return neighbours


def blocks_of(flowgraph: Any) -> Iterator[Any]:
    return _family_of(flowgraph).blocks() if _assumptions_hold() else iter(_unowned)

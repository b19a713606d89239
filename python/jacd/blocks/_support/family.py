"""What GNU Radio does not tell a Python block: who holds it, and why it is being stopped."""

from __future__ import annotations

import inspect
import signal
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from types import FrameType
from typing import Any

import gnuradio.gr as gr

_QUIET = 0.06  # seconds in which no item moves, after which the buffers are taken to be empty
_DRAIN_ROUNDS = 8  # of those; a stock source never lets them empty
_unowned: set[Any] = set()


class Family:
    """Our blocks in one flowgraph or hier block, and the families of the hier blocks inside it.

    GNU Radio keeps no reference to a Python block and crashes once it is collected, so the family does.
    It also stands in for the owner's lock() and unlock(), which a block could not otherwise tell from stop()
    and start().
    """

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
        if (frame := _connecting_frame()) and (parent := family_of(frame.f_locals["self"])) is not self:
            parent.members.add(self)
            self._parent = weakref.ref(parent)
            _unowned.discard(self)
        return self._to_basic_block()


def family_of(owner: Any) -> Family:
    return vars(owner).get("_jacd_family") or Family(owner)


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _connecting_frame() -> FrameType | None:
    callers = _callers(inspect.currentframe())
    return next((frame for frame in callers if isinstance(frame.f_locals.get("self"), gr.hier_block2)), None)


def adopt(block: Any) -> list[Any]:
    """Hand a block to whatever is connecting it, and return all the blocks of that connect() call."""
    if (frame := _connecting_frame()) is None:
        _unowned.add(block)
        return []
    family_of(frame.f_locals["self"]).members.add(block)
    points = frame.f_locals.get("points", ())
    return [point[0] if isinstance(point, (tuple, list)) else point for point in points]


def interrupted() -> bool:
    """Whether the main thread is dealing with Ctrl-C or SIGTERM, as an exception or in a handler."""
    main = threading.main_thread().ident or 0
    handled: Any = sys._current_exceptions().get(main)
    if isinstance(handled[1] if isinstance(handled, tuple) else handled, KeyboardInterrupt):
        return True
    handlers = [getattr(signal.getsignal(each), "__code__", None) for each in (signal.SIGINT, signal.SIGTERM)]
    return any(frame.f_code in handlers for frame in _callers(sys._current_frames().get(main)))

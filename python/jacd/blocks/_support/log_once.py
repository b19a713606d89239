"""Keeps blocks that share a setting from each logging the same thing about it."""

from __future__ import annotations

import time
import weakref
from typing import Any

_TOGETHER = 5.0  # seconds within which a flowgraph builds its blocks, or passes a new value to each
_latest: weakref.WeakKeyDictionary[Any, dict[str, float]] = weakref.WeakKeyDictionary()


def is_news(block: Any, text: str) -> bool:
    """Whether `block` should log `text`, which it need not if another block has just done so."""
    now = time.monotonic()
    recent = {
        teller: {told: then for told, then in texts.items() if now - then < _TOGETHER}
        for teller, texts in list(_latest.items())
    }
    if any(text in texts for teller, texts in recent.items() if teller is not block):
        return False
    _latest[block] = {**recent.get(block, {}), text: now}
    return True


def forget(block: Any) -> None:
    """A block that has stopped no longer speaks for those of the next flowgraph."""
    _latest.pop(block, None)

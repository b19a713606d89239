"""Tells Ctrl-C from a program's own stop(), which look the same to a block."""

from __future__ import annotations

import signal
import sys
import threading
import traceback
from typing import Any


def interrupted() -> bool:
    """Whether the main thread is dealing with Ctrl-C or SIGTERM, as an exception or in a handler."""
    main = threading.main_thread().ident or 0
    handled: Any = sys._current_exceptions().get(main)
    if isinstance(handled[1] if isinstance(handled, tuple) else handled, KeyboardInterrupt):
        return True
    handlers = [getattr(signal.getsignal(each), "__code__", None) for each in (signal.SIGINT, signal.SIGTERM)]
    return any(frame.f_code in handlers for frame, _ in traceback.walk_stack(sys._current_frames().get(main)))

"""What the blocks that listen for probes have in common."""

from __future__ import annotations

import threading
import weakref
from typing import Any

import numpy as np

from ...probing.estimator import ProbeEstimator
from ...probing.sharing import SharedSearch
from .base import RadioRateBlock

_searches: weakref.WeakValueDictionary[Any, SharedSearch] = weakref.WeakValueDictionary()
_lock = threading.Lock()  # each block works in a thread of its own


class ListeningBlock(RadioRateBlock):
    """Shares its search with the blocks that listen to the same port for the same sender.

    That ends when the flowgraph is locked, since each block may then lose other samples, or be rewired.
    """

    _estimator: ProbeEstimator
    _has_joined = False
    _sizing_multiple = 1 << 20  # a search has a fixed cost, which larger calls share among more probes

    def _join(self, samples: np.ndarray) -> None:
        """Call with each input. Python cannot ask for the port, but its readers start at one address."""
        if len(samples) and not self._has_joined:
            self._has_joined = True
            with _lock:
                search = _searches.setdefault(
                    (samples.ctypes.data, self._estimator._mirrored), SharedSearch()
                )
            self._estimator._share(search)

    def stop(self) -> bool:
        self._estimator._unshare()
        return super().stop()

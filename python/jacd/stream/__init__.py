"""Quantizing, run counting and rates. Stateful, a chunk at a time; the cut never changes a result."""

import numpy as np

# glibc gives memory back to the system above a threshold that follows the largest block freed so far.
# Freeing one large, untouched block raises it, so a chunk's temporaries no longer fault in fresh pages.
np.empty(30 << 20, np.uint8)

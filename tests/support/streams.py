"""What the tests of keys from streams share."""

import numpy as np

import jacd
from support import fading

PSK = b"a phrase that both ends know"
N = 2000
HALVES = jacd.Design([0, 0.83, np.inf], guard=0.15)  # a fixed quantizer keeps calibration short
ROLES = ("alice", "bob")


def channel(count, seed=1):
    return fading(count, 3, 0.98, seed=seed)

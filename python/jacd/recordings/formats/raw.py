"""Samples without a header. Only the file's name, or --format, can say what they are."""

from __future__ import annotations

import re

import numpy as np

from ...files import input_size
from ..source import Source
from .binary import SampleFile
from .format import Format

GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc")  # date, time, frequency and sample rate
_RTL_ZERO = 127.5  # an RTL-SDR's zero lies between two codes


def _raw(name: str, component: str, *aliases: str, suffixes: tuple[str, ...] = ()) -> Format:
    def read(source: Source) -> list[SampleFile]:
        rate = float(match[1]) if (match := GQRX.match(source.path.name)) else None
        layout = np.dtype(component), name.startswith("c"), [(0, input_size(source.path))]
        return [SampleFile(source.path, name, *layout, sample_rate=rate or None, zero=_RTL_ZERO)]

    return Format(name, read, suffixes=(name, *aliases, *suffixes), aliases=aliases)


# The aliases are UHD's and SoapySDR's names.
RAW_FORMATS = (
    _raw("cf32", "<f4", "fc32", suffixes=("cfile", "c64")),
    _raw("cf64", "<f8", "fc64"),
    _raw("ci16", "<i2", "sc16", "cs16"),
    _raw("ci8", "i1", "sc8", "cs8"),
    _raw("cu8", "u1"),
    _raw("f32", "<f4"),
)

"""Every format, and which of them a file is in. A new one is a module with a `Format`, and a line here."""

from __future__ import annotations

import re
from collections.abc import Callable

from ...errors import FileError, one_of
from ...files import input_size
from ..source import Source
from . import excel, hdf5, matlab, meta_sink, numpy_files, sigmf_files, wav
from .csi import atheros, intel, nexmon
from .format import Format, Head
from .raw import GQRX, RAW_FORMATS
from .text import dialects

FORMATS = (
    *RAW_FORMATS,
    sigmf_files.FORMAT,
    wav.FORMAT,
    meta_sink.FORMAT,
    dialects.CSV,
    dialects.JSON,
    excel.FORMAT,
    numpy_files.NPY,
    numpy_files.NPZ,
    matlab.FORMAT,
    hdf5.FORMAT,
    intel.FORMAT,
    atheros.FORMAT,
    nexmon.FORMAT,
)
BY_NAME = {name: each for each in FORMATS for name in (each.name, *each.aliases)}
MAIN_NAMES = ", ".join(each.name for each in FORMATS)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}

_PICKLE_SUFFIXES = (".pkl", ".pickle", ".p", ".pt", ".pth", ".joblib")
_PICKLE = re.compile(rb"\x80(?:[\x04\x05]\x95|[\x02\x03][]}(c])")
_COMPRESSED = (b"\x1f\x8b\x08", b"\xfd7zXZ", b"BZh91AY", b"7z\xbc\xaf", b"Rar!\x1a")
_REFUSALS: dict[str, Callable[[Head], object]] = {
    "is a pcapng capture; convert it with `editcap -F pcap`": lambda head: head.starts(b"\x0a\x0d\x0d\x0a"),
    "is an OpenDocument file; save it as .xlsx or CSV": lambda head: "content.xml" in head.zipped,
    "is compressed; unpack it first": lambda head: head.starts(*_COMPRESSED) or head.zipped,
}


def _by_content(head: Head) -> Format | None:
    if head.path.suffix.lower() in _PICKLE_SUFFIXES or _PICKLE.match(head.data):
        raise FileError(
            f"{head.path} is a pickle, and pickles are never loaded, since loading one can run any code; if "
            "you trust it, load it in Python and save its arrays with "
            "numpy.savez('log.npz', alice=..., bob=...)"
        )
    found = next((each for each in FORMATS if each.recognises(head)), None)
    for problem, applies in _REFUSALS.items():
        if not found and applies(head):
            raise FileError(f"{head.path} {problem}")
    return found


def find_format(source: Source) -> Format:
    """What a file says of itself counts for more than its name, but raw samples can look like anything."""
    path, name = source.path, source.options.format
    given = None if name is None else BY_NAME[one_of("format", name, BY_NAME)]
    if given is sigmf_files.FORMAT or (not given and sigmf_files.is_named_so(path)):
        return sigmf_files.FORMAT
    input_size(path)
    named = given or _BY_SUFFIX.get(path.suffix.lower()[1:]) or (GQRX.match(path.name) and BY_NAME["cf32"])
    if named in (None, *RAW_FORMATS) and meta_sink.has_headers(path):
        return meta_sink.FORMAT
    if named and named in (given, *RAW_FORMATS):
        return named
    head = Head(path)
    if found := _by_content(head) or named or (dialects.CSV if head.is_text else None):
        return found
    raise FileError(f"the format of {source} cannot be inferred: give --format, one of {MAIN_NAMES}")

"""Every format, and which of them a file is in. A new one is a module with a `Format`, and a line here."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from ...errors import FileError, one_of
from ...files import input_size
from ..source import NotUnderstood, Source
from . import compressed, excel, hdf5, matlab, meta_sink, numpy_files, sigmf_files, wav
from .compressed import is_compressed, read_unpacked
from .csi import atheros, intel, nexmon, picoscenes
from .format import Contents, Format, Head
from .raw import GQRX, RAW_FORMATS
from .text import dialects

_PACKED = Format("compressed", lambda source: read_unpacked(source, read_any), is_compressed)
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
    picoscenes.FORMAT,
)
BY_NAME = {name: each for each in FORMATS for name in (each.name, *each.aliases)}
MAIN_NAMES = ", ".join(each.name for each in FORMATS)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}

_PICKLE_SUFFIXES = (".pkl", ".pickle", ".p", ".pt", ".pth", ".joblib")
_PICKLE = re.compile(rb"\x80(?:[\x04\x05]\x95|[\x02\x03][]}(c])")
_REFUSALS: dict[str, Callable[[Head], object]] = {
    "is an OpenDocument file; save it as .xlsx or CSV": lambda head: "content.xml" in head.zipped,
    "is an archive; unpack it first": lambda head: (
        head.starts(b"7z\xbc\xaf", b"Rar!\x1a") or head.data[257:262] == b"ustar"
    ),
}


def _by_content(head: Head) -> Format | None:
    if head.path.suffix.lower() in _PICKLE_SUFFIXES or _PICKLE.match(head.data):
        raise FileError(
            f"{head.path} is a pickle, and pickles are never loaded, since loading one can run any code; if "
            "you trust it, load it in Python and save its arrays with "
            "numpy.savez('log.npz', alice=..., bob=...)"
        )
    for problem, applies in _REFUSALS.items():
        if applies(head):
            raise FileError(f"{head.path} {problem}")
    return next((each for each in (*FORMATS, _PACKED) if each.recognises(head)), None)


def _by_name(path: Path, given: Format | None) -> Format | None:
    """Raw samples can look like anything, so only a name or a header beside them tells what they are."""
    suffix = path.suffix.lower()
    if suffix in compressed.SUFFIXES and _by_content(Head(path)) is _PACKED:
        return _PACKED
    named = given or _BY_SUFFIX.get(suffix[1:]) or (BY_NAME["cf32"] if GQRX.match(path.name) else None)
    return meta_sink.FORMAT if named in (None, *RAW_FORMATS) and meta_sink.has_headers(path) else named


def find_format(source: Source) -> Format:
    """What a file says of itself counts for more than its name, except for raw samples."""
    path, name = source.path, source.options.format
    given = None if name is None else BY_NAME[one_of("format", name, BY_NAME)]
    if given is sigmf_files.FORMAT or (not given and sigmf_files.is_named_so(path)):
        return sigmf_files.FORMAT
    input_size(path)
    named = _by_name(path, given)
    if named and named in (given, _PACKED, meta_sink.FORMAT, *RAW_FORMATS):
        return named
    head = Head(path)
    if found := _by_content(head) or named or (dialects.CSV if head.is_text else None):
        return found
    raise NotUnderstood(f"the format of {source} cannot be inferred: give --format, one of {MAIN_NAMES}")


def read_any(source: Source) -> Contents:
    return find_format(source).read(source)

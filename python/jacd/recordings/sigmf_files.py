"""SigMF pairs and archives. The `sigmf` package interprets the metadata; samples are streamed."""

from __future__ import annotations

import lzma
import re
import shutil
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from .._version import __version__
from ..errors import FileError, ParameterError, positive, whole
from ..files import MIB, input_size, parse_json, read_bytes
from .binary import SampleFile
from .trace import Remarks

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
METADATA_LIMIT = 64 * MIB
_CHECKSUM_LIMIT = 64 * MIB  # past this, hashing would take longer than measuring
EXTENSION = {"name": "jacd", "version": "1.0.0", "optional": True}


def require_sigmf() -> Any:
    try:
        import sigmf
    except ImportError:
        raise FileError("SigMF files need the sigmf package: pip install sigmf") from None
    return sigmf


def _samples(
    name: Path, meta: dict[str, Any], data: Path, start: int, size: int, remarks: Remarks
) -> SampleFile:
    sigmf = require_sigmf()
    try:
        datatype = meta["global"]["core:datatype"]
        if not re.fullmatch(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?", str(datatype)):
            raise FileError(f"{name} has an unknown core:datatype, {datatype!r}")
        recording = sigmf.SigMFFile(metadata={"captures": [], "annotations": [], **meta})
        recording.data_size_bytes = size
        captures, field = recording.get_captures(), recording.get_global_field
        extents = [(0, size - field("core:trailing_bytes", 0))]
        if any(capture.get("core:header_bytes") for capture in captures):
            extents = [recording.get_capture_byte_boundaries(index) for index in range(len(captures))]
        extents = [
            (start + whole("an offset", low), start + min(whole("a size", high), size))
            for low, high in extents
        ]
        channels = whole("core:num_channels", field("core:num_channels", 1), 1, 4096)
        rate = field("core:sample_rate")
        rate = None if rate is None else positive("core:sample_rate", rate)
    except KeyError as error:
        raise FileError(f"{name} is not valid SigMF: {error} is missing") from None
    except (TypeError, AttributeError, ParameterError, sigmf.error.SigMFError) as error:
        raise FileError(f"{name} is not valid SigMF: {error}") from None

    if len(captures) > 1:
        remarks.warnings.append(f"captures: the {len(captures)} captures of {name} are read as one stream")
    checksum = field("core:sha512")
    if checksum and size <= _CHECKSUM_LIMIT:
        actual = sigmf.hashing.calculate_sha512(filename=data, offset=start, size=size)
        if actual != str(checksum).lower():
            remarks.warnings.append(f"checksum: the samples of {name} were truncated or changed after saving")
    info = sigmf.sigmffile.dtype_info(datatype)
    extents = [(low, high) for low, high in extents if low < high]
    return SampleFile(
        data, f"SigMF {datatype}", info["component_dtype"], info["is_complex"], extents, channels, rate
    )


def _unpacked(path: Path, source: IO[bytes], size: int) -> Any:
    if size > shutil.disk_usage(tempfile.gettempdir()).free // 2:
        raise FileError(f"{path} unpacks to {size // MIB} MiB, too much for the temporary folder")
    scratch = tempfile.NamedTemporaryFile(prefix="jacd-")  # noqa: SIM115 - lives as long as the trace
    shutil.copyfileobj(source, scratch)
    scratch.flush()
    return scratch


def _members(
    path: Path, sizes: dict[str, int], offsets: dict[str, int], member: Callable[[str], Any], remarks: Remarks
) -> list[SampleFile]:
    """The recordings of an archive. Data with a known offset is read in place; the rest is unpacked."""
    files = []
    for name in sorted(
        name for name in sizes if name.endswith(META) and not Path(name).name.startswith("._")
    ):
        data = name.removesuffix(META) + DATA
        if sizes[name] > METADATA_LIMIT:
            raise FileError(f"the metadata in {path} is larger than the {METADATA_LIMIT // MIB} MiB limit")
        if data not in sizes:
            raise FileError(f"{path} holds {name} but not {data}")
        meta = parse_json(member(name).read(), path)
        if data in offsets:
            size = min(sizes[data], input_size(path) - offsets[data])
            files.append(_samples(path, meta, path, offsets[data], size, remarks))
        else:
            scratch = _unpacked(path, member(data), sizes[data])
            files.append(_samples(path, meta, Path(scratch.name), 0, sizes[data], remarks))
            files[-1].scratch = scratch
    if not files:
        raise FileError(f"{path} holds no {META} file")
    return files


def _open_archive(path: Path, remarks: Remarks) -> list[SampleFile]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            sizes = {info.filename: info.file_size for info in zipped.infolist()}
            return _members(path, sizes, {}, zipped.open, remarks)
    plain = path.suffix.lower() == ".sigmf"
    with tarfile.open(path, "r:" if plain else "r:*") as tar:
        entries = {}
        try:
            for entry in tar:
                if entry.isfile():
                    entries[entry.name] = entry
        except tarfile.ReadError:
            remarks.warnings.append(f"truncated: the archive {path} ends early")
        sizes = {name: entry.size for name, entry in entries.items()}
        offsets = {
            name: entry.offset_data for name, entry in entries.items() if plain and not entry.issparse()
        }
        return _members(path, sizes, offsets, lambda name: tar.extractfile(entries[name]), remarks)


def open_sigmf(path: Path, remarks: Remarks) -> list[SampleFile]:
    """`path` is an archive, either file of a pair, or the pair's common stem."""
    if path.name.lower().endswith(ARCHIVES):
        input_size(path)
        try:
            return _open_archive(path, remarks)
        except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
            raise FileError(f"{path} is not a readable SigMF archive: {error}") from None
    stem = str(path).removesuffix(META).removesuffix(DATA)
    meta_path = Path(stem + META)
    meta = parse_json(read_bytes(meta_path, METADATA_LIMIT), meta_path)
    sigmf = require_sigmf()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = sigmf.sigmffile.get_dataset_filename_from_metadata(meta_path, meta) or Path(stem + DATA)
    except (KeyError, TypeError, AttributeError, sigmf.error.SigMFError) as error:
        raise FileError(f"{meta_path} is not valid SigMF: {error}") from None
    return [_samples(meta_path, meta, data, 0, input_size(data), remarks)]


def sigmf_metadata(sample_rate: float, description: str, model: dict[str, Any]) -> str:
    """Validated metadata for a cf32 recording, with `model` under the jacd extension."""
    info = {
        "core:datatype": "cf32_le",
        "core:sample_rate": sample_rate,
        "core:description": description,
        "core:recorder": f"gr-jacd {__version__}",
        "core:extensions": [EXTENSION],
        **{f"jacd:{key}": value for key, value in model.items()},
    }
    recording = require_sigmf().SigMFFile(global_info=info)
    recording.add_capture(0)
    recording.validate()
    return recording.dumps() + "\n"

"""SigMF pairs and archives. The `sigmf` package interprets the metadata; samples are streamed."""

from __future__ import annotations

import hashlib
import re
import shutil
import tarfile
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timezone
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from ..._version import __version__
from ...errors import FileError, ParameterError, positive, whole
from ...files import MIB, check_space, input_size, parse_json, read_bytes
from ..remarks import CAPTURES, CHECKSUM, TRUNCATED
from ..source import Source
from ..table.columns import MAX_SUBCARRIERS
from ..trace import Timeline
from .binary import SampleFile
from .format import Format
from .libraries import load_library, parsing

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
METADATA_LIMIT = 64 * MIB
ARCHIVE_LIMIT = 4096 * MIB  # of what is unpacked to the temporary folder
_CHECKSUM_LIMIT = 64 * MIB  # past this, hashing would take longer than measuring
EXTENSION = {"name": "jacd", "version": "1.1.0", "optional": True}


def _library() -> Any:
    return load_library("sigmf", "SigMF files")


def is_named_so(path: Path) -> bool:
    is_stem = not path.exists() and Path(f"{path}{META}").exists()
    return is_stem or path.name.lower().endswith((META, DATA, COLLECTION, *ARCHIVES))


def _moment(text: Any) -> tuple[Fraction, Fraction] | None:
    """The seconds of a core:datetime, exactly, and the worth of its last digit."""
    match = re.fullmatch(r"([^.]{19})(?:\.(\d{1,30}))?(?:Z|\+00:?00)?", str(text))
    try:
        second = datetime.fromisoformat(match[1] if match else "").replace(tzinfo=timezone.utc)
    except ValueError:
        return None
    digits = (match and match[2]) or ""
    step = Fraction(1, 10 ** len(digits))
    return round(second.timestamp()) + int(digits or 0) * step, step


def _starts(captures: list[Any], offset: int) -> tuple[list[int], list[int]]:
    """Each capture's first sample: in the file, and in the radio's stream."""
    starts = [whole("core:sample_start", capture.get("core:sample_start", 0)) for capture in captures]
    indices = [whole("core:global_index", c.get("core:global_index", at)) for c, at in zip(captures, starts)]
    is_continued = starts and starts[0] >= offset  # a part of a split recording counts on from the last
    return [start - offset for start in starts] if is_continued else starts, indices


def _timeline(captures: list[Any], offset: int, rate: float | None, source: Source) -> Timeline:
    """From the captures' places in the radio's stream, or else from their times."""
    (starts, indices), claims, index, time = _starts(captures, offset), [], None, None
    moments = [
        (at, *moment) for at, c in zip(starts, captures) if (moment := _moment(c.get("core:datetime")))
    ]
    if rate and moments:
        claims = [(at, seconds * Fraction(rate), float(step) * rate) for at, seconds, step in moments]
        time = moments[0][1] - moments[0][0] / Fraction(rate)
    if any("core:global_index" in capture for capture in captures):
        claims, index = [(at, Fraction(i), 0.0) for at, i in zip(starts, indices)], indices[0] - starts[0]
    frequencies = {capture["core:frequency"] for capture in captures if "core:frequency" in capture}
    if len(captures) > max(len(claims), 1) or len(frequencies) > 1:
        source.warn(CAPTURES, f"the {len(captures)} captures of {source} are read as one stream")
    return replace(Timeline.of(claims, source), index=index, time=time)


def _samples(source: Source, meta: Mapping[str, Any], data: Path, start: int, size: int) -> SampleFile:
    sigmf = _library()
    try:
        datatype = meta["global"]["core:datatype"]
        if not re.fullmatch(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?", str(datatype)):
            raise FileError(f"{source} has an unknown core:datatype, {datatype!r}")
        recording = sigmf.SigMFFile(metadata={"captures": [], "annotations": [], **meta})
        recording.data_size_bytes = size
        captures, field = recording.get_captures(), recording.get_global_field
        extents = [(0, size - field("core:trailing_bytes", 0))]
        if any(capture.get("core:header_bytes") for capture in captures):
            extents = [recording.get_capture_byte_boundaries(index) for index in range(len(captures))]
        extents = [(whole("an offset", low), min(whole("a size", high), size)) for low, high in extents]
        channels = whole("core:num_channels", field("core:num_channels", 1), 1, MAX_SUBCARRIERS)
        rate = field("core:sample_rate")
        rate = None if rate is None else positive("core:sample_rate", rate)
        timeline = _timeline(captures, whole("core:offset", field("core:offset", 0)), rate, source)
    except KeyError as error:
        raise FileError(f"{source} is not valid SigMF: {error} is missing") from None
    except (TypeError, AttributeError, ParameterError, sigmf.error.SigMFError) as error:
        raise FileError(f"{source} is not valid SigMF: {error}") from None

    checksum = field("core:sha512")
    if checksum and size <= _CHECKSUM_LIMIT:
        actual = sigmf.hashing.calculate_sha512(filename=data, offset=start, size=size)
        if actual != str(checksum).lower():
            source.warn(CHECKSUM, f"the samples of {source} were truncated or changed after saving")
    info = sigmf.sigmffile.dtype_info(datatype)
    extents = [(start + low, start + high) for low, high in extents if low < high]
    layout = (info["component_dtype"], info["is_complex"], extents, channels, rate)
    is_wide = channels > 1 and field("jacd:subcarriers") is not None
    return SampleFile(data, f"SigMF {datatype}", *layout, timeline=timeline, is_wide=is_wide)


def _check_unpacked(source: Source, size: int) -> None:
    if size > ARCHIVE_LIMIT:
        raise FileError(
            f"{source} unpacks to more than the {ARCHIVE_LIMIT // MIB} MiB limit; unpack it yourself, "
            "since plain files have none"
        )
    check_space(tempfile.gettempdir(), size, f"{source}, unpacked,")


def _unpacked(source: IO[bytes]) -> Any:
    scratch = tempfile.NamedTemporaryFile(prefix="jacd-")  # noqa: SIM115 - lives as long as the trace
    shutil.copyfileobj(source, scratch)
    scratch.flush()
    return scratch


def _members(
    source: Source, sizes: dict[str, int], offsets: dict[str, int], member: Callable[[str], Any]
) -> list[SampleFile]:
    """The recordings of an archive. Data with a known offset is read in place; the rest is unpacked."""
    files = []
    for name in sorted(each for each in sizes if each.endswith(META) and Path(each).name[:2] != "._"):
        data = name.removesuffix(META) + DATA
        if sizes[name] > METADATA_LIMIT:
            raise FileError(f"the metadata in {source} is larger than the {METADATA_LIMIT // MIB} MiB limit")
        if data not in sizes:
            raise FileError(f"{source} holds {name} but not {data}")
        meta = parse_json(member(name).read(), source.path)
        if data in offsets:
            size = min(sizes[data], input_size(source.path) - offsets[data])
            files.append(_samples(source, meta, source.path, offsets[data], size))
        else:
            scratch = _unpacked(member(data))
            files.append(_samples(source, meta, Path(scratch.name), 0, sizes[data]))
            files[-1].scratch = scratch
        files[-1].name = Path(name).name.removesuffix(META)
    if not files:
        raise FileError(f"{source} holds no {META} file")
    return files


def _open_archive(source: Source) -> list[SampleFile]:
    if source.path.suffix.lower() == ".zip":
        with zipfile.ZipFile(source.path) as zipped:
            sizes = {info.filename: info.file_size for info in zipped.infolist()}
            _check_unpacked(source, sum(sizes.values()))
            return _members(source, sizes, {}, zipped.open)
    plain = source.path.suffix.lower() == ".sigmf"
    with tarfile.open(source.path, "r:" if plain else "r:*") as tar:
        entries, packed = {}, 0
        try:
            for entry in tar:
                # Checked as each header comes, since reaching the next means unpacking this member.
                packed += entry.size if not plain or entry.issparse() else 0
                _check_unpacked(source, packed)
                if entry.isfile():
                    entries[entry.name] = entry
        except tarfile.ReadError:
            source.warn(TRUNCATED, f"the archive {source} ends early")
        sizes = {name: entry.size for name, entry in entries.items()}
        offsets = {name: each.offset_data for name, each in entries.items() if plain and not each.issparse()}
        return _members(source, sizes, offsets, lambda name: tar.extractfile(entries[name]))


def _open_collection(source: Source) -> list[SampleFile]:
    """Each stream is a name and the hash of its metadata, as an object or, before SigMF 1.2, as a pair."""
    document, files = parse_json(read_bytes(source.path, METADATA_LIMIT), source.path), []
    try:
        streams = [
            (s["name"], s.get("hash")) if isinstance(s, dict) else (s[0], s[1])
            for s in document["collection"]["core:streams"]
        ]
    except (KeyError, TypeError, IndexError):
        streams = []
    if not streams:
        raise FileError(f"{source} is not a valid SigMF collection: it lists no core:streams")
    for name, stated in streams:
        meta = source.path.parent / (str(name).removesuffix(META) + META)
        files.append(replace(_read(replace(source, path=meta))[0], name=meta.name.removesuffix(META)))
        if stated and hashlib.sha512(meta.read_bytes()).hexdigest() != str(stated).lower():
            source.warn(CHECKSUM, f"{meta} was changed after {source} was saved")
    return files


def _read(source: Source) -> list[SampleFile]:
    """The path is a collection, an archive, either file of a pair, or the pair's common stem."""
    if source.path.name.lower().endswith(COLLECTION):
        return _open_collection(source)
    if source.path.name.lower().endswith(ARCHIVES):
        input_size(source.path)
        with parsing(source, "SigMF archive"):
            return _open_archive(source)
    stem = str(source.path).removesuffix(META).removesuffix(DATA)
    meta_path = Path(stem + META)
    meta = parse_json(read_bytes(meta_path, METADATA_LIMIT), meta_path)
    sigmf = _library()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = sigmf.sigmffile.get_dataset_filename_from_metadata(meta_path, meta) or Path(stem + DATA)
    except (KeyError, TypeError, AttributeError, sigmf.error.SigMFError) as error:
        raise FileError(f"{meta_path} is not valid SigMF: {error}") from None
    return [_samples(replace(source, path=meta_path), meta, data, 0, input_size(data))]


FORMAT = Format("sigmf", _read)


def sigmf_metadata(sample_rate: float, description: str, model: Mapping[str, Any], channels: int = 1) -> str:
    """Validated metadata for `channels` subcarriers of cf32, with `model` under the jacd extension."""
    if channels > 1:
        model = {**model, "subcarriers": channels}
    info = {
        "core:datatype": "cf32_le",
        "core:sample_rate": sample_rate,
        "core:num_channels": channels,
        "core:description": description,
        "core:recorder": f"gr-jacd {__version__}",
        "core:extensions": [EXTENSION],
        **{f"jacd:{key}": value for key, value in model.items()},
    }
    recording = _library().SigMFFile(global_info=info)
    recording.add_capture(0)
    recording.validate()
    return recording.dumps() + "\n"

"""Opening inputs and writing outputs, with errors that name the cause."""

from __future__ import annotations

import json
import math
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import FileError

PathLike = str | os.PathLike[str]
MIB = 1 << 20
_LFS_POINTER = b"version https://git-lfs"  # how the stand-in for a large file begins in a plain clone


def input_size(path: PathLike, limit: int | None = None) -> int:
    """The size of a readable, non-empty, regular file."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise FileError(f"{path} is not a regular file")
        with open(path, "rb") as file:
            head = file.read(len(_LFS_POINTER))
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    if status.st_size == 0:
        raise FileError(f"{path} is empty")
    if head == _LFS_POINTER:
        raise FileError(f"{path} is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`")
    if limit is not None and status.st_size > limit:
        raise FileError(f"{path} is larger than the {limit // MIB} MiB limit for this kind of file")
    return status.st_size


def read_bytes(path: PathLike, limit: int) -> bytes:
    input_size(path, limit)
    return Path(path).read_bytes()


def decode(data: bytes) -> str:
    """Text in UTF-8, -16 or -32, marked or not; else Windows-1252, which can only garble a name."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def parse_json(data: bytes, name: PathLike) -> dict[str, Any]:
    try:
        document = json.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise FileError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise FileError(f"{name} must hold a JSON object")
    return document


def to_json(document: Any) -> str:
    """Strict JSON, in which infinities and NaN are null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, (list, tuple)):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(document), indent=2, allow_nan=False)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or has no folder to go in."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileError(f"cannot write {path}: the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        raise FileError(f"cannot write {path}: it is not a regular file")
    if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise FileError(f"cannot write {path}: it is one of the inputs")


def _size_text(size: int) -> str:
    return f"{size / MIB:,.1f} MiB" if size >= MIB else f"{size:,} bytes"


def check_space(folder: PathLike, size: int, what: str) -> None:
    """Refuse, before any work is done, to write `size` bytes of `what` where they would not fit."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise FileError(f"cannot write to {folder}: {error.strerror}") from None
    if size > free:
        raise FileError(f"{what} would take {_size_text(size)}, and {folder} has {_size_text(free)} free")


@contextmanager
def atomic(path: PathLike, secret: bool = False) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` on success. A secret is 0600 and replaces nothing."""
    check_output(path)
    target = Path(path)
    scratch = target.with_name(f".jacd-{secrets.token_hex(6)}.tmp")
    try:
        os.close(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o666))
        yield scratch
        (os.link if secret else os.replace)(scratch, target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {path}: {error.strerror}") from None
    return Path(path)

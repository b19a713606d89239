"""Calling the libraries that parse other people's formats."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ...errors import FileError, JacdError
from ...files import MIB
from ..source import Source


def load_library(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise FileError(f"{purpose} need the {name} package: pip install {name}") from None


@contextmanager
def parsing(file: object, kind: str) -> Iterator[None]:
    """On a damaged file a library raises whatever its parser met. This makes that one clear error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except JacdError:
        raise
    except Exception as error:
        raise FileError(f"{file} is not a readable {kind}: {error or type(error).__name__}") from None


def check_zip(source: Source, limit: int) -> None:
    """Refuse a zip archive that would unpack past `limit`. No member is read past its stated size."""
    with zipfile.ZipFile(source.path) as zipped:
        if sum(member.file_size for member in zipped.infolist()) > limit:
            raise FileError(f"{source} unpacks to more than the {limit // MIB} MiB limit")

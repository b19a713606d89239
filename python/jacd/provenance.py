"""The versions that a result depends on, beside its input and its settings."""

from __future__ import annotations

import platform
from collections.abc import Iterable, Mapping
from importlib import metadata

from ._version import __version__

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba")  # those that draw, round or fit


def _installed(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # a CMake install brings no dependencies
        return None


def versions() -> dict[str, str | None]:
    """The versions of gr-jacd, Python and the numerical libraries, to publish beside a number.

    With these, the same input and the same settings, a result can be repeated. Other versions of the
    libraries may give a key of a slightly different length.

    Returns:
        The `versions` of every command's JSON: "gr-jacd", "python", "numpy", "scipy", "scikit-learn" and
        "numba". One that is not installed is None.

    >>> list(versions())[:3]
    ['gr-jacd', 'python', 'numpy']
    """
    libraries = {library: _installed(library) for library in _LIBRARIES}
    return {"gr-jacd": __version__, "python": platform.python_version(), **libraries}


def versions_line() -> str:
    """Without commas or semicolons, so that it is one cell to any reader of a CSV."""
    return " / ".join(f"{name} {version}" for name, version in versions().items() if version)


def with_versions(rows: Iterable[Mapping[str, object]]) -> list[dict[str, object]]:
    """A column, since a comment would break most readers, and would not follow a row that is pasted."""
    line = versions_line()
    return [{**row, "versions": line} for row in rows]

"""The design file, and the one rule by which blocks and commands arrive at a design."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

from .errors import FileError, ParameterError, require
from .files import MIB, PathLike, parse_json, read_bytes, to_json, write_text
from .theory.design import Design, design_quantizer
from .theory.link import Link

FORMAT = "gr-jacd design"
RAYLEIGH_VERSION, RICE_VERSION = 1, 2  # version 2 adds the link's k_factor
LinkChanges = Mapping[str, Any]  # by the name of a field of `Link`


def save_design(design: Design, path: PathLike) -> None:
    """Write a design as versioned JSON.

    A link without a K factor is written as version 1, which every release reads.

    Args:
        design: The thresholds, guard, balance and link to store.
        path: The file, which is replaced if it exists.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_design(design_quantizer(0.95, levels=2), f"{folder}/design.json")
    """
    document = {"format": FORMAT, "version": RICE_VERSION, **asdict(design)}
    if not design.link.k_factor:
        document["version"] = RAYLEIGH_VERSION
        del document["link"]["k_factor"]
    write_text(path, to_json(document) + "\n")


def load_design(path: PathLike) -> Design:
    """Read what `save_design` or `jacd design --save-design` wrote.

    Args:
        path: A design file of version 1 or 2.

    Returns:
        The design, with the link that it was made for.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_design(Design([0, 1, 2.5], guard=0.2), f"{folder}/design.json")
    ...     load_design(f"{folder}/design.json").thresholds
    (0.0, 1.0, 2.5)
    """
    document = parse_json(read_bytes(path, MIB), path)
    if document.pop("format", None) != FORMAT:
        raise FileError(f'{path} is not a design file: it lacks "format": "{FORMAT}"')
    if (version := document.pop("version", None)) not in (RAYLEIGH_VERSION, RICE_VERSION):
        raise FileError(
            f"{path} is a version {version!r} design, and this gr-jacd reads versions up to {RICE_VERSION}"
        )
    link, edges = document.get("link", {}), document.get("thresholds")
    if not isinstance(link, dict) or not isinstance(edges, list):
        raise FileError(f'{path} needs a list of "thresholds", and "link" must be an object')
    for section, kind in ((document, Design), (link, Link)):
        if unknown := section.keys() - {field.name for field in fields(kind)}:
            raise FileError(f"{path} has an unknown key, {min(unknown)!r}")
    try:
        edges = [math.inf if edge is None else edge for edge in edges]
        return Design(edges, document.get("guard", 0.0), str(document.get("balance", "given")), Link(**link))
    except ParameterError as error:
        raise FileError(f"{path}: {error}") from None


def choose_design(
    link: LinkChanges,
    levels: int = 4,
    r_max: float = 2.5,
    balance: str = "jacd",
    guard: float = 0.0,
    thresholds: Any = None,
    design: Design | PathLike | None = None,
    fallback: Link | None = None,
) -> Design:
    """A `design` (object or file) if there is one, else `thresholds` if given, else a new design.

    Its link is the stored design's, or else `fallback`, with the fields of `link` that are not None.
    """
    changes = {name: value for name, value in link.items() if value is not None}
    given = thresholds is not None and (not hasattr(thresholds, "__len__") or len(thresholds) > 0)
    if design:
        require(not given, "give thresholds or a design file, not both")
        stored = design if isinstance(design, Design) else load_design(design)
        return replace(stored, link=replace(stored.link, **changes))
    model = replace(fallback or Link(), **changes)
    if given:
        return Design(thresholds, guard, link=model)
    return design_quantizer(model, levels, r_max, balance, guard)

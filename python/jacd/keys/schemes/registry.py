"""The schemes, by the name that users give."""

from __future__ import annotations

from ...errors import one_of, require, whole
from ...theory.design import Design
from .asbg import Asbg
from .balanced import AcdBalanced, JacdBalanced, StoredDesign
from .base import MAX_KEY_LEVELS, Request, Scheme
from .cqa import Cqa
from .custom import CustomScheme
from .differential import Differential
from .equiprobable import Equiprobable
from .innovation import LAYERED_LEVELS, InnovationScheme
from .level_crossing import LevelCrossing

BUILT_IN: dict[str, type[Scheme]] = {
    "auto": InnovationScheme,
    "equiprobable": Equiprobable,
    "jacd": JacdBalanced,
    "acd": AcdBalanced,
    "level-crossing": LevelCrossing,
    "asbg": Asbg,
    "differential": Differential,
    "cqa": Cqa,
}
SCHEMES = tuple(name for name in BUILT_IN if name != "auto")
# What Alice may ask Bob to run, unless he has a function of his own.
SENT_AS = {scheme.name: scheme for scheme in BUILT_IN.values()} | {StoredDesign.name: StoredDesign}


def scheme_for(request: Request) -> type[Scheme]:
    """The class that serves a request, or a ParameterError."""
    choice, levels = request.choice, request.levels
    if callable(choice):
        require(levels is None, "a quantizer function sets its own levels, so give no levels with it")
        return CustomScheme
    if isinstance(choice, Design):
        whole("the design's levels", choice.levels, 2, MAX_KEY_LEVELS)
    scheme = (
        StoredDesign if isinstance(choice, Design) else BUILT_IN[one_of("scheme", choice, tuple(BUILT_IN))]
    )
    if levels is not None:
        whole("levels", levels, 2, scheme.most_levels)
    return Equiprobable if scheme is InnovationScheme and levels not in (None, *LAYERED_LEVELS) else scheme

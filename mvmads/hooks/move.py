"""A neighbor that says how it was made."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from mvmads.space import Path


@dataclass(frozen=True)
class Move:
    """A neighbor, with where its variables came from.

    Parameters
    ----------
    design
        The neighbor. Variables that it activates may be left out, for `mvmads_transfer` to fill.
    origin
        ``{new path: old path}`` for variables or whole list items, which then keep their poll sizes.
    name
        Recorded as `Evaluation.move`.
    """

    design: Mapping[str, Any]
    _: KW_ONLY
    origin: Mapping[Path, Path] | None = None
    name: str | None = None
    _is_builtin: bool = field(default=False, init=False, repr=False, compare=False)

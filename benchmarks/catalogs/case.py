"""A problem that can be posed in several forms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Posed = tuple[Callable[[dict[str, Any]], Any], dict[str, Any]]


@dataclass(frozen=True)
class Case:
    """`pose` takes the name of a form and a seed, and gives the objective and the space.

    `level` gives the value at which a run has solved the problem, and ends. A run also ends at the `optimum`.
    """

    name: str
    budget: int
    pose: Callable[[str, int], Posed]
    level: Callable[[int], float] | None = None
    optimum: float | None = None

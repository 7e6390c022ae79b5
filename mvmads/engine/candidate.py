"""A design that a step proposes, and the type of a step."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

from mvmads.arrays import Floats
from mvmads.results.case import NOMINAL, Case
from mvmads.results.evaluation import Evaluation
from mvmads.space import Path, Point


class Position(NamedTuple):
    """Values as ``anchor + unit * offset``, or ``anchor * exp(unit * offset)`` on a log scale.

    Offsets are whole numbers times powers of two, so they add exactly, and a mesh point has the same floats by
    whichever route it is reached.
    """

    anchor: Floats
    unit: Floats
    offset: Floats


@dataclass(slots=True)
class Candidate:
    """A design to evaluate. One with a `position` is a poll point, and so lies on the mesh."""

    point: Point
    step: str
    position: Position | None = None
    origin: Mapping[Path, Path] | None = None
    move: str | None = None
    case: Case = NOMINAL


Returned = TypeVar("Returned")
Step: TypeAlias = Generator[list[Candidate], list[Evaluation], Returned]

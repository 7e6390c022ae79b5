"""What the built-in searches have in common."""

from collections.abc import Generator, Iterable, Sequence
from typing import TypeAlias, TypeVar, cast

from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent, DescentView
from mvmads.engine.ordering import Designs
from mvmads.engine.run import Run
from mvmads.engine.view import View
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.space import Design, Point

T = TypeVar("T")
Steps: TypeAlias = Generator[list[Point], list[Evaluation | None], T]
Batches: TypeAlias = Generator[list[Point] | list[Candidate], list[Evaluation | None], None]


def descent_of(state: State) -> Descent:
    """The engine's own form of what `state` shows: arrays and points, in place of dicts."""
    return cast(DescentView, state)._descent


def run_of(state: State) -> Run:
    return cast(Run, cast(View, state)._run)


def points_of(designs: Sequence[Design]) -> list[Point]:
    return cast(Designs, designs).points


def settled(descent: Descent, points: Iterable[Point]) -> list[Point]:
    """`points`, which were made from the center by changing values, each as a design of the space."""
    center, neighborhood, held = descent.mesh.center, descent.run.neighborhood, descent.mesh.axes.held
    return [result for point in points if (result := neighborhood.settled(center, point, held)) is not None]

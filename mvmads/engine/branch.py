"""The descent of an extended poll."""

from collections.abc import Callable

from mvmads.engine.axes import Axes
from mvmads.engine.barrier import Barrier
from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent, forked
from mvmads.engine.mesh import Mesh
from mvmads.hooks.search import Search
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point
from mvmads.space.matching import survivors


class Branch(Descent):
    """Moves the numeric variables of a neighbor, to beat the incumbent of `parent`.

    Parameters
    ----------
    move
        The neighbor, of which `start` is the evaluation.
    holds
        Given the column of a stepped variable at the parent's center and its value here, whether to hold it fixed.
    """

    is_main = False

    def __init__(
        self, parent: Descent, move: Candidate, start: Evaluation, holds: Callable[[int, float], bool]
    ) -> None:
        self.parent, self._move = parent, move
        point = start._point
        self._origins = origins = survivors(parent.mesh.center, point, move.origin)
        surviving = (column for column in point.shape.stepped if origins[column] >= 0)
        self._held = {point.shape.numeric_paths[at] for at in surviving if holds(origins[at], point.values[at])}
        super().__init__(parent.run, start, since=parent.trail.since)
        parent.run.activate(self)
        self._tell_moved(parent.mesh.center, origins)

    @property
    def has_overtaken(self) -> bool:
        return self.barrier.is_better(self.incumbent, self.parent.incumbent)

    @property
    def shortfall(self) -> float:
        """How far its value is behind the one that it set out to beat."""
        return max(self.value - self.parent.value, 0.0)

    def axes_at(self, point: Point) -> Axes:
        axes = super().axes_at(point)
        held = [point.shape.columns[path] for path in self._held if path in point.shape.columns]
        return axes.holding(held) if held else axes

    def hand_over(self) -> None:
        """Make its incumbent the parent's."""
        self.parent.adopt(self, Candidate(self.incumbent._point, "extended_poll", origin=self._move.origin))

    def _set_out(self, start: Evaluation) -> tuple[Barrier, Mesh, dict[str, Search]]:
        parent, point = self.parent, start._point
        mesh = parent.mesh.moved(point, self.axes_at(point), self._origins)
        return parent.barrier.fork(start), mesh, forked(parent.searches)

    def _spend(self, candidate: Candidate) -> None:
        candidate.step, candidate.move = "extended_poll", self._move.move
        super()._spend(candidate)

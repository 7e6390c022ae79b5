"""What a descent has spent and gained."""

from dataclasses import dataclass, field

from mvmads.arrays import Floats
from mvmads.hooks.search import Advice
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_SETTLED = 2  # evaluations for each variable after which gains count toward the total


@dataclass
class Progress:
    """What one iteration has achieved so far.

    An incumbent off the mesh is a `success` only by sufficient decrease. It has `moved` all the same. In an
    asynchronous run, an iteration `is_incomplete` if it went on without a design that convergence needs, and its
    `poll_is_open` if that design is a poll point that a finer mesh would not have. `waiting` names the search
    that has the batches to itself just now.
    """

    direction: Floats
    moved: bool = False
    success: bool = False
    is_incomplete: bool = False
    poll_is_open: bool = False
    gain: float = 0.0
    waiting: str | None = None
    advice: Advice = field(default=Advice())

    def heed(self, advice: Advice) -> None:
        """Add the advice of one more search."""
        self.advice = Advice(
            radius=self.advice.radius if advice.radius is None else advice.radius,
            skip_poll=self.advice.skip_poll or advice.skip_poll,
            unfinished=self.advice.unfinished or advice.unfinished,
        )


class Trail:
    """The past of one descent.

    Attributes
    ----------
    since
        The place in the cache from which on its searches should learn, so that a restart can leave an old optimum.
    stops
        The evaluations spent and the incumbent, after each iteration.
    total_gain
        The decrease so far, but for the first steps, which mostly measure how poor the start was.
    is_committed
        Whether a search is in a long turn, which pays by its own measure before it moves the incumbent.
    left
        The center before the last change of structure.
    last_step, last_success
        The step of the last iteration if that was a success, and that of the last iteration that was one.
    """

    def __init__(self, since: int) -> None:
        self.since = since
        self.spent = 0
        self.total_gain = 0.0
        self.is_committed = False
        self.stops: list[tuple[int, Evaluation]] = []
        self.left: Point | None = None
        self.last_step: Floats | None = None
        self.last_success: Floats | None = None
        self._finest_level: int | None = None
        self._largest_index = 0

    @property
    def iterations(self) -> int:
        return len(self.stops)

    def spend(self, count: int) -> None:
        self.spent += count

    def gain(self, decrease: float, size: int) -> None:
        """Count a decrease at a design with `size` variables."""
        self.total_gain += decrease if self.spent > _SETTLED * (size + 1) else 0.0

    def add(self, progress: Progress, incumbent: Evaluation) -> None:
        """Record the end of an iteration."""
        self.last_step = progress.direction if progress.success and progress.direction.any() else None
        if self.last_step is not None:
            self.last_success = self.last_step
        self.is_committed = progress.advice.unfinished
        self.stops.append((self.spent, incumbent))

    def leave(self, center: Point) -> None:
        """Record a move from `center` to other labels or variables."""
        self.left, self.last_step, self.last_success = center, None, None

    def learn_from_all(self) -> None:
        self.since = 0

    def next_index(self, level: int) -> int:
        """t_k, which makes the directions of failed polls run through a dense sequence (equal angle, Algorithm 2)."""
        is_finest = self._finest_level is None or level >= self._finest_level
        index = max(level, 0) if is_finest else self._largest_index + 1
        self._finest_level = level if is_finest else self._finest_level
        self._largest_index = max(self._largest_index, index)
        return index

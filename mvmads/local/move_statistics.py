"""How the moves of a run have paid."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable

from mvmads.engine.candidate import Candidate
from mvmads.space import Point
from mvmads.space.paths import family

_IDLE = 4  # reorderings in a row that change nothing, after which the order is taken to mean nothing


class MoveStatistics:
    """What all the descents of a run have learned about kinds of move."""

    def __init__(self) -> None:
        self._gaps: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=8))
        self._followed, self._won = Counter[str | None](), Counter[str | None]()
        self._idle_reorderings = 0

    def note(self, center: Point, neighbor: Candidate, gap: float, is_same: bool) -> None:
        """Record how far a neighbor was behind its center, and whether all its outputs were the same."""
        self._gaps[_kind(center, neighbor)].append(gap)
        if self._idle_reorderings >= 0 and is_reordering(center, neighbor.point):
            self._idle_reorderings = self._idle_reorderings + 1 if is_same else -1

    def expected_gap(self, center: Point, neighbor: Candidate) -> float:
        return min(self._gaps[_kind(center, neighbor)], default=0.0)

    def changes_nothing(self, center: Point, neighbor: Candidate) -> bool:
        return self._idle_reorderings >= _IDLE and is_reordering(center, neighbor.point)

    def follow(self, move: str | None) -> None:
        self._followed[move] += 1

    def win(self, move: str | None) -> None:
        self._won[move] += 1

    def handicap(self, move: str | None) -> float:
        """A factor on the gap of a lead, which grows as extended polls from such moves come to nothing."""
        return (self._followed[move] + 2) / (4 * self._won[move] + 2)


def is_reordering(center: Point, point: Point) -> bool:
    """Whether `point` has the very numbers of `center` in another order. Lists of labels alone do not count."""
    if point.shape != center.shape or point.values == center.values:
        return False
    return sorted(point.values) == sorted(center.values) and sorted(point.labels) == sorted(center.labels)


def _kind(center: Point, neighbor: Candidate) -> Hashable:
    """What a move has in common with others that are likely to fare alike: its name, and the labels it brings in."""
    point = neighbor.point
    if point.shape != center.shape:
        return neighbor.move, len(point.values) > len(center.values)
    changed = [place for place, label in enumerate(point.labels) if label != center.labels[place]]
    before, after = (
        Counter((family(point.shape.label_paths[place]), each.labels[place]) for place in changed)
        for each in (center, point)
    )
    return neighbor.move, frozenset(after - before)

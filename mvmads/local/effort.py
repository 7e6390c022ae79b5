"""How many tries a search gets, from how well it has paid."""

from collections.abc import Callable

from mvmads.engine.descent import Descent
from mvmads.local.progress import is_notable
from mvmads.searches.base import Batches
from mvmads.space import Point

_DECAY = 0.75  # of the patience, after a turn that did not pay


class Effort:
    """The number of failures in a row after which a search ends its turn. Below one, it sits out some turns."""

    def __init__(self, start: float, least: float, most: float) -> None:
        self.patience, self.least, self.most = start, least, most
        self._credit = 0.0

    def spend(self, descent: Descent, propose: Callable[[], list[Point]]) -> Batches:
        """Take one turn, and adjust the patience by its outcome."""
        self._credit += self.patience
        allowance = int(self._credit)
        self._credit -= allowance
        failures, tries, paid = 0, 0, False
        while failures < allowance and tries < 3 * allowance and (points := propose()):
            before = descent.incumbent
            yield points
            gained = is_notable(descent, before)
            paid |= gained
            cost = len(points) ** 0.5
            failures, tries = 0 if gained else failures + cost, tries + cost
        if tries:
            changed = max(self.patience, self.most / 4) * 1.5 if paid else self.patience * _DECAY
            self.patience = min(max(changed, self.least), self.most)

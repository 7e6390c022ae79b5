"""The search step."""

from collections.abc import Generator, Mapping
from itertools import chain, groupby, zip_longest
from typing import Any

from mvmads.checks import expect
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.errors import PluginError
from mvmads.hooks.search import Advice
from mvmads.limits import MAX_SEARCH_DESIGNS
from mvmads.space import Point


def search(descent: Descent) -> Step[None]:
    """Run the searches in order, or side by side if they share batches. An extended poll uses only the local ones."""
    names = [name for name, each in descent.searches.items() if descent.is_main or each.local]
    in_batches = descent.run.settings.batch_size > 1
    for shared, group in groupby(names, lambda name: in_batches and descent.searches[name].shares_batches):
        if shared:
            yield from _side_by_side(descent, [_Turn(descent, name) for name in group])
            continue
        for name in group:
            turn, descent.progress.waiting = _Turn(descent, name), name
            while turn.advance():
                yield from descent.attempt(filter(None, turn.candidates), opportunistic=False)
            descent.progress.waiting = None


class _Turn:
    """One search in one iteration. `candidates` is its last proposal, with None for a design out of bounds."""

    def __init__(self, descent: Descent, name: str) -> None:
        self.candidates: list[Candidate | None] = []
        self._descent, self._name = descent, name
        self._proposed = 0
        self._batches = descent.searches[name].propose(descent.state)
        if not isinstance(self._batches, Generator):
            raise PluginError(f"the search {name!r} must be a generator function that yields lists of designs")

    def advance(self) -> bool:
        """Answer the last proposal and take the next, if there is one."""
        descent, name, run = self._descent, self._name, self._descent.run
        answers = [run.cache.get(each.point) if each else None for each in self.candidates]
        try:
            batch = self._batches.send(answers) if self._proposed else next(self._batches)
        except StopIteration as end:
            if isinstance(end.value, Advice):
                descent.progress.heed(end.value)
            return False
        if not (type(batch) is list and all(type(design) in (Point, Candidate, dict) for design in batch)):
            wanted = list[Mapping[str, Any]] | tuple[Mapping[str, Any], ...]
            expect(f"what the search {name!r} yields", batch, wanted, "a list of designs", PluginError)
        self._proposed += max(len(batch), 1)
        if self._proposed > MAX_SEARCH_DESIGNS:
            raise PluginError(f"the search {name!r} went past the limit of {MAX_SEARCH_DESIGNS:,} designs an iteration")
        self.candidates = [run.neighborhood.proposed(name, design, descent.mesh.center) for design in batch]
        return True


def _side_by_side(descent: Descent, turns: list[_Turn]) -> Step[None]:
    """Split each batch evenly among the `turns`. What one leaves of its share goes to those after it."""
    size = descent.run.settings.batch_size
    while turns:
        room, going = size, []
        for place, turn in enumerate(turns):
            descent.share = max(room // (len(turns) - place), 1)
            if turn.advance():
                going.append(turn)
                room -= min(len(turn.candidates), descent.share)
        turns, descent.share = going, size
        batch: dict[Point, Candidate] = {}
        for candidate in filter(None, chain.from_iterable(zip_longest(*(turn.candidates for turn in turns)))):
            if len(batch) < size:
                batch.setdefault(candidate.point, candidate)
        if turns:
            yield from descent.attempt(batch.values(), opportunistic=False, ranked=True)

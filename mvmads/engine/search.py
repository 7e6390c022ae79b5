"""The search step."""

from collections.abc import Generator, Mapping
from itertools import groupby
from typing import Any

from mvmads.checks import expect
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.side_by_side import side_by_side
from mvmads.errors import OutOfBoundsError, PluginError, SpaceError
from mvmads.limits import MAX_SEARCH_DESIGNS
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point


def search(descent: Descent) -> Step[None]:
    """Run the searches in order, or side by side if they share batches. An extended poll uses only the local ones."""
    run = descent.run
    names = [name for name, each in run.searches.items() if not descent.parent or getattr(each, "_is_local", False)]

    def shares(name: str) -> bool:
        return run.settings.batch_size > 1 and getattr(run.searches[name], "_is_ranked", False)

    for shared, group in groupby(names, shares):
        if shared:
            yield from side_by_side(descent, {name: run.searches[name](run.state) for name in group})
        else:
            for name in group:
                yield from _exchange(descent, name, run.searches[name](run.state))


def _exchange(descent: Descent, name: str, batches: Any) -> Step[None]:
    if not isinstance(batches, Generator):
        raise PluginError(f"the search {name!r} must be a generator function that yields lists of designs")
    answers: list[Evaluation | None] | None = None
    proposed = 0
    while True:
        try:
            batch = batches.send(answers)
        except StopIteration:
            return
        if not (type(batch) is list and all(type(design) in (Point, Candidate, dict) for design in batch)):
            wanted = list[Mapping[str, Any]] | tuple[Mapping[str, Any], ...]
            expect(f"what the search {name!r} yields", batch, wanted, "a list of designs", PluginError)
        if (proposed := proposed + max(len(batch), 1)) > MAX_SEARCH_DESIGNS:
            raise PluginError(f"the search {name!r} went past the limit of {MAX_SEARCH_DESIGNS:,} designs an iteration")
        candidates = [_read(descent, name, design) for design in batch]
        yield from descent.attempt(filter(None, candidates), opportunistic=False)
        answers = [descent.run.cache.get(each.point) if each else None for each in candidates]


def _read(descent: Descent, name: str, design: Any) -> Candidate | None:
    if type(design) is Candidate:  # a built-in search that knows its place on the mesh
        return Candidate(design.point, name, design.position)
    try:
        point = design if type(design) is Point else descent.run.neighborhood.completed(descent.mesh.center, design)
        return Candidate(point, name) if point else None
    except OutOfBoundsError:
        return None
    except SpaceError as error:
        raise PluginError(f"the search {name!r} gave a malformed design: {error}") from None

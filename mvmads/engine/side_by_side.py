"""Searches that share each batch, so that all of them take a step in every round."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, zip_longest
from typing import Any

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.space import Point


def side_by_side(descent: Descent, turns: Mapping[str, Any]) -> Step[None]:
    """Run the `turns` of searches that list their designs best first. A design that does not fit is skipped."""
    run = descent.run
    answers: dict[str, Any] = dict.fromkeys(turns)
    while answers:
        proposals: dict[str, list[Point]] = {}
        for name, answer in answers.items():
            with suppress(StopIteration):
                proposals[name] = turns[name].send(answer)
        ranked = ([Candidate(point, name) for point in points] for name, points in proposals.items())
        batch: dict[Point, Candidate] = {}
        for candidate in filter(None, chain.from_iterable(zip_longest(*ranked))):
            if len(batch) < run.settings.batch_size:
                batch.setdefault(candidate.point, candidate)
        yield from descent.attempt(batch.values(), opportunistic=False)
        answers = {name: [run.cache.get(point) for point in points] for name, points in proposals.items()}

"""Which moves a problem has, found without evaluating anything."""

import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from mvmads.arguments import starts_from
from mvmads.errors import MvmadsWarning, UsageError
from mvmads.hooks.restricted import Sieve
from mvmads.problem import Problem
from mvmads.space import Point
from mvmads.space.reading import default
from mvmads.space.space import as_space
from mvmads.testing.bench import center_on, implements, run_of
from mvmads.testing.comparing.course import digest
from mvmads.testing.designs import drawn

_SAMPLES, _DRAWS = 20, 1000


class Survey(NamedTuple):
    """The names of the moves and of the searches, and a digest of their neighbors that changes when their code does."""

    names: list[str]
    digest: str


def survey(problem: Problem) -> Survey:
    """Ask for the neighbors of the starts, of random designs, and of one neighbor of each."""
    space, sieve, rng = as_space(problem.space), Sieve(), np.random.default_rng(0)
    sifted = problem._sifted(sieve)
    run = run_of(replace(sifted, goals=None, limits=None))
    if not sieve.offered and not implements(run.plugins, "mvmads_neighbors"):
        raise UsageError("the problem has no moves of its own to compare. Give it some in plugins= or neighbors=")
    run.plugins.implementations("mvmads_evaluated").clear()  # the values here are made up
    starts = starts_from(space, problem.x0) or [space._point({}, fill=default)]
    seen: list[Point] = []

    def neighbors(point: Point) -> list[Point]:
        with suppress(Exception):  # a hook may need real values; a true fault shows in the first run
            center_on(run, point, lambda x: 1.0)
            found = [each.point for each in run.neighborhood.of(point)]
            seen.extend(found)
            return found
        return []

    with warnings.catch_warnings(action="ignore", category=MvmadsWarning):
        others = islice(filter(run.allows, (drawn(space, rng) for _ in range(_DRAWS))), _SAMPLES)
        for point in [*filter(run.allows, starts), *others]:
            if found := neighbors(point):
                neighbors(found[rng.integers(len(found))])
    return Survey(list(filter(None, sieve.offered)), digest(seen))

"""Properties of randomly generated spaces with declared structure."""

import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import assume, given, settings

import mvmads as mv
from mvmads.journal.description import described, rebuilt
from mvmads.neighborhoods import builtin_moves
from mvmads.space.labels import Names
from mvmads.space.sampling import every_point, latin_hypercube, shaken, uniform
from tests.space.structured import FINITE, declarations, essence, keeps, spaces

quick = settings(derandomize=True, deadline=None, max_examples=50)


def bare(declared):
    """The same variables with nothing declared about their lists."""
    if isinstance(declared, dict):
        return {name: bare(part) for name, part in declared.items()}
    if isinstance(declared, mv.Repeat):
        return mv.Repeat(bare(declared.item), declared.min_count, declared.max_count, when=declared.when)
    return replace(declared, periodic=False) if getattr(declared, "periodic", False) else declared


@quick
@given(declarations(FINITE))
def test_finite_space_has_just_the_designs_that_brute_force_finds(declared):
    variables, rules = declared
    every = [point.design() for point in islice(every_point(mv.Space(bare(variables))), 3001)]
    assume(len(every) <= 3000)
    expected = {essence(variables, x) for x in every if keeps(variables, rules, x)}
    if not expected:
        with pytest.raises(mv.SpaceError, match="no design within"):
            mv.Space(variables, rules=rules)
        return
    space = mv.Space(variables, rules=rules)
    listed = [essence(variables, point.design()) for point in every_point(space)]
    assert len(listed) == len(expected) and set(listed) == expected


@quick
@given(spaces())
def test_drawn_designs_keep_the_structure(space):
    rng = np.random.default_rng(0)
    points = [*latin_hypercube(space, 4, rng), uniform(space, rng)]
    points += [shaken(space, point, 0.4, rng) for point in points]
    for x in [space.complete({}), *(point.design() for point in points)]:
        assert keeps(space, space.rules, x)
        assert space.validate(x) == space.repair(x) == x


@quick
@given(spaces())
def test_repair_makes_any_design_keep_the_structure(space):
    rng, loose = np.random.default_rng(0), mv.Space(bare(dict(space)))
    for _ in range(6):
        assert keeps(space, space.rules, space.repair(uniform(loose, rng).design()))


@quick
@given(spaces())
def test_builtin_moves_keep_the_structure(space):
    rng = np.random.default_rng(0)
    for x in (uniform(space, rng).design() for _ in range(3)):
        before = space.copy(x)
        for move in builtin_moves(x, space):
            assert keeps(space, space.rules, space.complete(move.design)), move
        assert x == before


@quick
@given(spaces())
def test_space_that_a_journal_describes_has_the_same_designs(space):
    description = json.loads(json.dumps(described(Names(space))))
    twin = rebuilt(description)
    assert described(Names(twin)) == description
    assert uniform(twin, np.random.default_rng(0)).design() == uniform(space, np.random.default_rng(0)).design()

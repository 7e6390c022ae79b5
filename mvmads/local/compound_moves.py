"""Neighbors that get past a rule hidden in ``feasible=``, which rejects one change but not two together."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.engine.hidden import pinned
from mvmads.neighborhoods import builtin_moves

_MOST_TESTS = 2000
_TRANSFERS = 2  # for each pinned variable


def second_moves(descent: Descent, rejected: list[Candidate]) -> Iterator[Candidate]:
    """The allowed neighbors of the `rejected` ones."""
    run, center = descent.run, descent.mesh.center
    order = run.rng.permutation(len(rejected))
    pairs = ((rejected[at], move) for at in order for move in builtin_moves(rejected[at].point.design(), run.space))
    for first, move in islice(pairs, _MOST_TESTS):
        second = run.neighborhood.candidate(move, first.point)
        if second and second.point != center and run.allows(second.point):
            yield Candidate(second.point, "neighbor", move="two_moves")


def transfers(descent: Descent) -> Iterator[Candidate]:
    """An amount taken from one variable and given to another, where neither may move alone."""
    run, mesh = descent.run, descent.mesh
    columns = pinned(mesh.axes, mesh.center, run.allows)
    for _ in range(_TRANSFERS * len(columns) if len(columns) > 1 else 0):
        giver, taker = run.rng.choice(columns, 2, replace=False)
        room = min(mesh.values[giver] - mesh.axes.low[giver], mesh.axes.high[taker] - mesh.values[taker])
        amount = min(room, mesh.axes.first_size[giver] * 10 ** run.rng.uniform(-1.5, 0.5))
        values = np.array(mesh.values)
        values[[giver, taker]] += -amount, amount
        if run.is_new(point := mesh.axes.point(mesh.center, values)):
            yield Candidate(point, "neighbor", move="transfer")

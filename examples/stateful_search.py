"""A plugin's search that keeps state and orders the poll: momentum, as in the heavy-ball method."""

from itertools import pairwise

import numpy as np

import mvmads as mv

SPACE = {f"x{i}": mv.Real(-5, 5) for i in range(6)}


def valley(x):
    v = list(x.values())
    return sum(10 * (b - a) ** 2 for a, b in pairwise(v)) + (sum(v) - 12) ** 2 / 10


def vector(x):
    return np.array(list(x.values()))


class Momentum(mv.Search):
    """Remembers the way that the center has been drifting, steps further that way, and polls that side first."""

    def __init__(self):
        self.last = None
        self.drift = 0.0

    def fork(self):
        return Momentum()  # each descent has a drift of its own

    def propose(self, state):
        here = vector(state.center.x)
        if self.last is not None:
            self.drift = 0.8 * self.drift + here - self.last
        self.last = here
        ahead = state.snap(dict(zip(state.space, here + self.drift, strict=True)))
        if state.is_new(ahead):
            (evaluation,) = yield [ahead]
            if evaluation is not state.center:
                self.drift = self.drift / 2

    def rank(self, state, designs):
        return [-np.sum((vector(x) - self.last) * self.drift) for x in designs]


class Plugin:
    """Offers the search."""

    @mv.hookimpl
    def mvmads_searches(self):
        return {"momentum": Momentum}


for method in (mv.Method(), mv.Method(searches=["momentum"], ordering="model")):
    result = mv.minimize(valley, SPACE, plugins=[Plugin], method=method, target=1e-3, max_evals=5000, seed=0)
    print(f"searches={list(method.searches)}: {result.nfev} evaluations, best {result.fun:.2g}")

from dataclasses import replace

import numpy as np
import pytest

import mvmads as mv
from mvmads.results.evaluation import record

LABEL = "<b>$x$"


def objective(x):
    if x["y"] > 0.4:
        raise mv.EvaluationFailed(f"</pre><b>$x$ diverged at {x['y']}")
    value = (x["y"] - 0.3) ** 2 + len(x[LABEL]) + abs(len(x["gaps"]) - 2)
    return mv.Outcome(value, constraints={LABEL: sum(x["gaps"]) - 1})


@pytest.fixture(scope="session")
def awkward():
    """A run with markup and formulas in every text that a user controls."""

    class Words:
        @mv.hookimpl
        def mvmads_describe(self, x):
            return "<script>document.title = 'ran'</script>" + " wide" * 60

        @mv.hookimpl
        def mvmads_picture(self, x, figure):
            figure.add_subplot().set_title(f"{len(x['gaps'])} gaps drawn")
            return True

    labels = [LABEL, r"$\broken{$", "</svg></style></script>", "鋼 & 木材 steel", "w" * 300]
    space = {LABEL: mv.Categorical(labels), "y": mv.Real(-1, 1), "gaps": mv.Repeat(mv.Real(0, 1), 0, 3)}
    return mv.minimize(objective, space, plugins=[Words], method="mvmads", seed=0, max_evals=200)


@pytest.fixture(scope="session")
def scripted():
    """Makes a run whose evaluations have the given outcomes, at the given designs or at n = 0, 1, 2..."""

    def run(outcomes, space=None, designs=None, **options):
        answers = iter(outcomes)
        space, designs = space or {"n": mv.Integer(0, 10**6)}, designs or [{"n": n} for n in range(len(outcomes))]
        optimizer = mv.Optimizer(space, x0=designs, max_evals=len(outcomes), method="mvmads", seed=0, **options)
        while not optimizer.done:
            optimizer.tell(optimizer.ask(1)[0], next(answers))
        return optimizer.result()

    return run


@pytest.fixture(scope="session")
def around():
    """Makes a result whose best design is `best`, among random designs at `sizes` from it, as a search leaves them."""

    def run(objective, space, best, sizes=(1e-2, 6), count=110, seed=0, more=(), **options):
        empty = mv.Optimizer(space, method="mvmads", seed=0, max_evals=1, **options).result()
        center, rng = empty.space._point(best), np.random.default_rng(seed)
        points = [center, *map(empty.space._point, more)]
        for size in np.geomspace(*sizes, count)[::-1]:
            moved = center.values + size * rng.normal(size=len(center.values))
            values = tuple(
                each._nearest(value) for each, value in zip(center.shape.numerics, moved.tolist(), strict=True)
            )
            points.append(empty.space._point(empty.space.repair(center._replace(values=values).design())))
        history = [record(id, point, objective(point.design()), goals=empty.goals) for id, point in enumerate(points)]
        found = {"best": history[0], "front": history[:1], "x": best, "fun": history[0].fun, "success": True}
        return replace(empty, history=history, nfev=len(history), **found)

    return run


@pytest.fixture(scope="session")
def trade_off(scripted):
    """Three goals. Evaluations 0, 1 and 2 are the best in each, 3 is balanced, and 4 and 5 are not on the front."""

    class Picture:
        @mv.hookimpl
        def mvmads_picture(self, x, figure):
            figure.suptitle(f"picture {x['n']}")
            return True

    goals = [mv.Goal(LABEL), mv.Goal("gain", maximize=True, unit="dB"), mv.Goal("cost")]
    outcomes = [(1, 10, 9), (9, 30, 9), (9, 10, 1), (5, 20, 5), (6, 19, 6), mv.Outcome((0, 99, 0), constraints=[1])]
    labels = [LABEL, "</script>"]
    designs = [{"part": labels[n % 2], "n": n} for n in range(6)]
    return scripted(
        outcomes, {"part": mv.Categorical(labels), "n": mv.Integer(0, 9)}, designs, goals=goals, plugins=[Picture]
    )


@pytest.fixture(scope="session")
def noisy(scripted):
    """The design "a" has a mean of 5. One draw of "b" is far better, by luck."""
    space, goal = {"m": mv.Categorical(["a", "b"]), "n": mv.Integer(0, 9)}, mv.Goal("wait", unit="s")
    result = scripted([1.2345, 4], space, [{"m": "b", "n": 0}, {"m": "a", "n": 0}], goals=goal)
    b, a = (each._point for each in result.history)
    draws = [(b, 1.2345), (a, 4), (b, 9), (b, 8), (a, 5), (a, 6)]
    history = [record(id, point, value) for id, (point, value) in enumerate(draws)]
    best = record(5, a, 5.0)
    estimate = {"best": best, "front": [best], "fun": 5.0, "standard_error": 0.41, "_inputs": {"noisy": True}}
    return replace(result, history=history, nfev=6, **estimate)

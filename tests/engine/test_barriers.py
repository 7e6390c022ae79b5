import math

import pytest

import mvmads as mv

PLANE = {"a": mv.Real(-5, 5), "b": mv.Real(-5, 5)}
BARRIERS = ["extreme", "progressive"]


def disk(kind):
    """The lowest a + b on the unit disk is -√2."""
    return lambda x: mv.Outcome(x["a"] + x["b"], **{kind: [x["a"] ** 2 + x["b"] ** 2 - 1]})


@pytest.mark.parametrize("barrier", BARRIERS)
@pytest.mark.parametrize("kind", ["constraints", "hard_constraints"])
@pytest.mark.parametrize("start", [0, -4.5])
def test_constrained_optimum_is_reached_from_inside_and_from_outside(barrier, kind, start):
    result = mv.minimize(disk(kind), PLANE, x0={"a": start, "b": start / 2}, method=mv.Method(barrier=barrier), seed=0)
    assert -math.sqrt(2) - 1e-12 <= result.fun < -math.sqrt(2) + 0.02


@pytest.mark.parametrize(
    ("method", "kind"), [("mvmads", "constraints"), ("mvmads", "hard_constraints"), ("auto", "hard_constraints")]
)
def test_center_never_crosses_an_extreme_barrier(method, kind):
    centers = []

    class Watcher:
        @mv.hookimpl
        def mvmads_evaluated(self, state):
            centers.extend([state.center.feasible] if state.center else [])

    mv.minimize(disk(kind), PLANE, x0={"a": 4, "b": 4}, method=method, plugins=[Watcher], max_evals=100, seed=0)
    assert centers == sorted(centers)
    assert centers[-1]


@pytest.mark.parametrize("scale", [2, 1, 0.25])
def test_only_the_progressive_barrier_passes_through_infeasible_ground(scale):
    def two_islands(x):
        return mv.Outcome(-x["t"], constraints=[min(x["t"] - 1, 0.2 * (4.5 - x["t"]))])

    def best(barrier):
        space = {"t": mv.Real(0, 10, scale=scale)}
        return mv.minimize(two_islands, space, x0={"t": 1}, method=mv.Method(barrier=barrier), seed=0).x["t"]

    assert best("extreme") == 1
    assert best("progressive") == 10


@pytest.mark.parametrize("barrier", BARRIERS)
def test_hard_constraints_are_met_before_the_others(barrier):
    def clashing(x):
        return mv.Outcome(0, constraints=[100 * (x["t"] - 2)], hard_constraints=[7 - x["t"]])

    result = mv.minimize(clashing, {"t": mv.Real(0, 10)}, method=mv.Method(barrier=barrier), seed=0)
    assert 7 <= result.least_infeasible.x["t"] < 7.001


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_tiny_and_huge_violations_still_lead_to_feasibility(method, size):
    def objective(x):
        return mv.Outcome(x["t"], constraints=[size * (0.9 - x["t"]), math.inf if x["t"] < 0.1 else -math.inf])

    result = mv.minimize(objective, {"t": mv.Real(0, 1)}, x0={"t": 0.2}, method=method, max_evals=100, seed=0)
    assert result.fun == pytest.approx(0.9, abs=1e-3)

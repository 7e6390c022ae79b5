"""Bounds, starts and values whose size says nothing about the problem."""

import math

import numpy as np
import pytest

import mvmads as mv

METHODS = pytest.mark.parametrize("method", ["auto", "mvmads"])
BUDGET = {"auto": 150, "mvmads": 400}


def solve(objective, space, method, **options):
    """Every objective here has a minimum of 0."""
    return mv.minimize(objective, space, method=method, seed=0, target=1e-4, max_evals=BUDGET[method], **options)


def bowl(x, unit=1.0):
    return (x["a"] / unit - 3) ** 2 + (x["b"] - 2.5) ** 2


@METHODS
@pytest.mark.parametrize(
    ("variable", "x0"),
    [
        (mv.Real(-1e20, 1e20), None),
        (mv.Real(-1e12, 1e12), {"a": 2}),
        (mv.Real(0, 1e30), {"a": 0}),
        (mv.Real(0, 1e150), None),
        (mv.Real(-1e20, 5), None),
        (mv.Integer(0, 2**53), None),
    ],
)
def test_a_huge_bound_may_stand_for_no_bound(method, variable, x0):
    assert solve(bowl, {"a": variable, "b": mv.Real(-9, 9)}, method, x0=x0).stop is mv.Stop.TARGET


@METHODS
@pytest.mark.parametrize(
    ("variable", "unit"),
    [(mv.Real(0, 1e9), 1e8), (mv.Integer(0, 10**9), 1e8), (mv.Real(-1e20, 1e20), 1e19), (mv.Real(-1e20, 0), -1e19)],
)
def test_a_huge_bound_may_be_meant_as_it_is(method, variable, unit):
    def printed(x):
        return round(bowl(x, unit), 6)

    assert solve(printed, {"a": variable, "b": mv.Real(-9, 9)}, method, x0={"a": 0}).stop is mv.Stop.TARGET


def test_a_variable_with_no_effect_at_the_start_keeps_an_ordinary_size():
    def product(x):
        return (x["a"] * x["b"] - 6) ** 2 + (x["b"] - 2) ** 2

    space = {name: mv.Real(-1e20, 1e20) for name in "ab"}
    result = solve(product, space, "mvmads", x0={"a": 1, "b": 0})
    assert result.fun < 1
    assert max(abs(each.x["a"]) for each in result.history if each.step != "start") < 100


def test_sizes_are_tried_in_whole_batches_and_within_the_rules():
    def allocation(x):
        assert math.isclose(sum(x.values()), 1e9, rel_tol=1e-8)
        return round(sum((x[name] / 1e9 - share) ** 2 for name, share in zip("abc", [0.2, 0.3, 0.5], strict=True)), 6)

    rule = mv.Linear(dict.fromkeys("abc", 1), low=1e9, high=1e9)
    space = mv.Space({name: mv.Real(0, 1e9) for name in "abc"}, rules=[rule])
    start = {"a": 1e9, "b": 0, "c": 0}
    optimizer = mv.Optimizer(space, x0=start, method="mvmads", batch_size=2)
    optimizer.tell(*optimizer.ask(), allocation(start))
    assert [(trial.x["b"] > 0, trial.x["c"] > 0) for trial in optimizer.ask()] == [(True, False), (False, True)]
    assert solve(allocation, space, "mvmads", x0=start).stop is mv.Stop.TARGET


@METHODS
@pytest.mark.parametrize(
    ("variable", "start"),
    [(mv.Real(), 1e-17), (mv.Real(), -1e-300), (mv.Real(0), 1e-9), (mv.Real(1e-12), 1e-12), (mv.Real(0.3), 0.1 + 0.2)],
)
def test_a_start_that_is_almost_0_or_almost_on_its_bound_does_no_harm(method, variable, start):
    space = {"a": variable, "b": mv.Real(-9, 9)}
    assert solve(bowl, space, method, x0={"a": start}).stop is mv.Stop.TARGET


@METHODS
def test_a_variable_that_really_is_tiny_keeps_its_size(method):
    result = solve(lambda x: bowl(x, 1e-12), {"a": mv.Real(), "b": mv.Real(-9, 9)}, method, x0={"a": 1e-12})
    assert result.stop is mv.Stop.TARGET
    assert max(abs(each.x["a"]) for each in result.history if each.step in ("start", "poll")) < 1e-9


PENALTIES = {
    "one value": lambda v: 1e10,
    "the largest float": lambda v: np.finfo(float).max,
    "two values": lambda v: 1e12 if v[2] > 0 else 1e30,
    "graded": lambda v: 1e30 * (1 + abs(v[0])) ** 4,
    "in the constraint too": lambda v: mv.Outcome(1e20, constraints=[1e20]),
}


@pytest.mark.parametrize("penalty", PENALTIES.values(), ids=PENALTIES)
def test_a_huge_value_for_a_failed_design_does_not_spoil_the_models(penalty):
    def simulate(x):
        v = np.array(list(x.values()))
        is_failed = np.sin(37 * v.sum() + 11 * v[0] * v[1]) > 0.7  # a quarter of the designs, scattered
        outcome = penalty(v) if is_failed else (v - 0.7) ** 2 @ [1, 2, 3] + 5 * (v[0] - v[1]) ** 2
        return outcome if isinstance(outcome, mv.Outcome) else mv.Outcome(outcome, constraints=[v[2] - 1.5])

    space = {name: mv.Real(-2, 2) for name in "abc"}
    runs = [
        mv.minimize(simulate, space, x0=dict.fromkeys(space, -1), target=1e-2, max_evals=80, seed=s) for s in range(3)
    ]
    assert sorted(run.fun for run in runs)[1] <= 1e-2

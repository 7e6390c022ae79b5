import math
import re
from fractions import Fraction

import numpy as np
import pytest

import mvmads as mv

LINE = {"t": mv.Real(0, 1)}
PLANE = {"a": mv.Real(-2, 2), "b": mv.Real(-2, 2)}


@pytest.fixture(params=["mvmads", "auto"])
def run(request):
    defaults = {"method": request.param, "seed": 0, "max_evals": 120}
    return lambda objective, space, **options: mv.minimize(objective, space, **defaults | options)


def raising(error):
    def objective(x):
        raise error

    return objective


@pytest.mark.parametrize("value", [np.float32(2), np.array(2.0), np.array([2]), np.array([[2.0]]), 2, Fraction(2)])
def test_any_single_number_is_accepted(value):
    fun = mv.minimize(lambda x: value, LINE, max_evals=1).fun
    assert fun == 2
    assert type(fun) is float


@pytest.mark.parametrize("value", ["1.5", np.array([1.0, 2.0]), np.array([]), 1j, (1.0, [0.0]), True])
def test_anything_else_is_an_error_that_shows_the_value(value):
    with pytest.raises(TypeError, match=re.escape(repr(value))) as caught:
        mv.minimize(lambda x: value, LINE, max_evals=1)
    assert isinstance(caught.value, mv.MvmadsError)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [([0, 0, "x"], r"constraints\[2\]"), ({"mass": [1, "2"]}, "mass"), ({1: 0}, "names"), ({1.0, 2.0}, "sequence")],
)
def test_malformed_constraints_are_named(constraints, message):
    with pytest.raises(TypeError, match=message):
        mv.Outcome(0, constraints=constraints)


def test_outcome_keeps_its_own_copy_of_the_constraints():
    buffer = np.zeros(2)
    outcome = mv.Outcome(0, constraints=buffer)
    buffer[:] = 1
    assert outcome.constraints == (0, 0)


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        (lambda x: math.nan, "nan"),
        (lambda x: math.inf, "inf"),
        (lambda x: None, "None"),
        (lambda x: np.ma.masked_invalid([math.nan]).mean(), "nan"),
        (lambda x: mv.Outcome(1, constraints=[math.nan]), "constraint is nan"),
        (raising(mv.EvaluationFailed("no mesh")), "no mesh"),
        (raising(ZeroDivisionError("singular")), "ZeroDivisionError: singular"),
    ],
)
def test_failure_is_recorded_with_its_cause_and_uses_budget(run, objective, cause):
    result = run(objective, LINE, max_evals=5, catch=(ArithmeticError,))
    assert (result.nfev, result.success, result.x, result.fun) == (5, False, None, math.inf)
    assert all(each.status is mv.Status.FAILED and cause in each.error for each in result.history)
    assert cause in result.message


def test_message_gives_the_first_cause_when_everything_fails_without_a_budget(run):
    calls = []

    def objective(x):
        calls.append(x)
        raise mv.EvaluationFailed(f"call number {len(calls)}.")

    assert "call number 1." in run(objective, LINE, max_evals=None).message


@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt, StopIteration])
def test_other_exceptions_propagate_with_the_design_and_the_result_so_far(run, kind):
    seen = []

    def objective(x):
        seen.append(x["t"])
        if len(seen) == 4:
            raise kind
        return x["t"]

    with pytest.raises(kind) as caught:
        run(objective, LINE)
    assert repr(seen[3]) in " ".join(caught.value.__notes__)
    assert caught.value.mvmads_result.fun == min(seen[:3])


@pytest.mark.parametrize("bad", [math.nan, mv.Outcome(0, constraints=[1]), mv.Outcome(0, hard_constraints=[1])])
def test_run_looks_elsewhere_when_the_start_fails_or_is_infeasible(run, bad):
    result = run(lambda x: x["t"] if x["t"] > 0.8 else bad, LINE, x0={"t": 0.1}, max_evals=300)
    assert result.fun == pytest.approx(0.8, abs=1e-3)


def test_best_design_is_never_a_failed_one(run):
    result = run(lambda x: math.nan if x["a"] < 0 else x["a"] + x["b"] ** 2, PLANE, x0={"a": 1, "b": 1})
    assert any(each.error for each in result.history)
    assert result.x["a"] >= 0
    assert result.fun == min(each.fun for each in result.history if not each.error) < 0.5


def test_without_a_feasible_design_the_closest_is_reported(run):
    result = run(lambda x: mv.Outcome(-x["t"], constraints={"gap": 1 + x["t"]}), LINE)
    assert (result.success, result.x, result.fun) == (False, None, math.inf)
    assert result.least_infeasible.x == {"t": 0}


def test_constraint_holds_at_exactly_zero(run):
    result = run(lambda x: mv.Outcome(-x["n"], constraints=[x["n"] - 7]), {"n": mv.Integer(0, 30)})
    assert (result.x, result.constraints, result.least_infeasible) == ({"n": 7}, (0,), None)


def test_number_of_constraints_may_change_with_the_dimension(run):
    def objective(x):
        return mv.Outcome(-sum(x["items"]), constraints=[item - 5 for item in x["items"]])

    assert run(objective, {"items": mv.Repeat(mv.Integer(0, 9), 0, 3)}, max_evals=300).x == {"items": [5, 5, 5]}


def test_changing_a_design_has_no_effect_on_the_run(run):
    space = {"items": mv.Repeat({"t": mv.Real(0, 1)}, 1, 3)}

    def value(x):
        return abs(sum(item["t"] for item in x["items"]) - 1.7)

    def spoiling(function):
        def spoil(x):
            answer = function(x)
            x["items"][0].clear()
            x["items"].clear()
            x.clear()
            return answer

        return spoil

    clean = run(value, space, feasible=lambda x: True, max_evals=40)
    spoiled = run(spoiling(value), space, feasible=spoiling(bool), callback=lambda e: e.x.clear(), max_evals=40)
    spoiled.x["items"].clear()
    assert [each.x for each in spoiled.history] == [each.x for each in clean.history]


def test_history_records_every_evaluation_in_order():
    calls = []

    def objective(x):
        calls.append(x)
        return mv.Outcome(x["t"], constraints={"c": -1}, hard_constraints=[-2], info={"call": len(calls)})

    result = mv.minimize(objective, LINE | {"c": mv.Categorical(["a", "b"])}, method="mvmads", seed=0)
    assert [(each.id, each.x, each.fun) for each in result.history] == [(k, x, x["t"]) for k, x in enumerate(calls)]
    assert {each.step for each in result.history} == {"start", "poll", "neighbor", "extended_poll"}
    last = result.history[-1]
    assert (last.constraints, last.hard_constraints, last.info) == ({"c": -1}, (-2,), {"call": result.nfev})
    assert (last.status, last.error) == (mv.Status.OK, None)
    assert last.seconds >= 0
    iterations = [each.iteration for each in result.history]
    assert iterations == sorted(iterations)
    assert iterations[-1] <= result.nit

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import mvmads as mv
from mvmads.engine.violation import limits as constraints_of
from mvmads.results.reading import readings

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
LINE = {"t": mv.Real(0, 10)}
MASS = mv.Goal("mass")
NOISE = mv.Limit("noise", high=25, unit="µV")


def told(outcome, limits=NOISE, goals=MASS):
    optimizer = mv.Optimizer(LINE, goals=goals, limits=limits, seed=0)
    return optimizer.tell(optimizer.ask(1)[0], outcome)


@pytest.mark.parametrize("hard", [False, True])
def test_the_optimum_sits_on_its_limit(hard):
    limit = mv.Limit("stress", low=1, high=4, hard=hard)
    result = mv.minimize(
        lambda x: {"mass": x["t"], "stress": 12 / (1 + x["t"])}, LINE, goals=MASS, limits=limit, max_evals=40, seed=0
    )
    assert result.fun == pytest.approx(2, abs=0.01)
    assert result.best.measurements["stress"] <= 4
    assert set(result.best.hard_constraints if hard else result.constraints) == {"stress.low", "stress.high"}


@pytest.mark.parametrize(
    ("limit", "value", "holds", "text"),
    [
        (NOISE, 20.7, True, "noise 20.7 µV, at most 25"),
        (NOISE, 25, True, "noise 25 µV, at most 25"),
        (NOISE, 25.0000001, False, "noise 25.0000001 µV, at most 25"),
        (NOISE, math.inf, False, "noise inf µV, at most 25"),
        (mv.Limit("noise", low=-1), -2, False, "noise -2, at least -1"),
        (mv.Limit("noise", low=1, high=3), 2, True, "noise 2, from 1 to 3"),
        (mv.Limit("noise", unit="V"), 2, True, "noise 2 V, with no limit"),
    ],
)
def test_people_see_the_value_beside_its_limit(limit, value, holds, text):
    evaluation = told({"mass": 1, "noise": value}, limit)
    assert (evaluation.feasible, *map(str, readings(evaluation))) == (holds, text)


def test_a_limit_applies_to_each_item_of_an_array_and_to_a_goal():
    assert told({"mass": 1, "noise": np.array([20, 26])}).constraints == {"noise[0]": -5, "noise[1]": 1}
    assert not told(3, mv.Limit("mass", high=2)).feasible


@pytest.mark.parametrize("constraints", [[1], {"noise": 1}])
def test_constraints_count_beside_limits(constraints):
    evaluation = told(mv.Outcome({"mass": 1, "noise": 20}, constraints=constraints))
    assert (sorted(evaluation.constraints.values()), evaluation.feasible) == ([-5, 1], False)
    assert readings(evaluation)[0].holds


def test_measurements_are_kept_whole_and_read_only():
    measured = {"mass": 1.0, "noise": 2.0, "spare": 3.0}
    evaluation = told(pd.Series(measured))
    assert json.loads(json.dumps(pickle.loads(pickle.dumps(evaluation)).measurements)) == measured
    with pytest.raises(TypeError, match="read-only"):
        evaluation.measurements["mass"] = 0


@pytest.mark.parametrize("lacking", [{}, {"noise": math.nan}, {"noise": None}])
def test_a_missing_measurement_fails_the_evaluation_and_keeps_the_others(lacking):
    evaluation = told({"mass": 3, "gain": 7} | lacking, [NOISE, mv.Limit("gain", low=5)])
    assert (evaluation.status, evaluation.measurements["mass"], "noise" in evaluation.error) == ("failed", 3, True)
    np.testing.assert_equal(evaluation._partial, (3, -2, math.nan))


@pytest.mark.parametrize(("returned", "goals"), [({"mass": 1, "nosie": 2}, MASS), (1.0, None), ({"cost": 1}, MASS)])
def test_a_name_that_looks_wrong_stops_the_run_at_once(returned, goals):
    with pytest.raises(mv.UsageError, match="the run needs"):
        told(returned, goals=goals)


def test_standard_errors_follow_the_values_that_the_model_reads():
    errors = {"noise": 0.5, "mass": 0.1, "fit": 0.3}
    evaluation = told(mv.Outcome({"mass": 1, "noise": 2}, equalities={"fit": 0}, standard_error=errors))
    assert [key[1] for key, _ in constraints_of(evaluation)] == ["noise", "fit", "fit"]
    assert (evaluation.standard_error, evaluation._errors) == (0.1, (0.1, 0.5, 0.3, 0.3))
    assert told(mv.Outcome([1, 2], standard_error=0.2), None, [MASS, mv.Goal("cost")]).standard_error == (0.2, 0.2)
    assert mv.minimize(lambda x: mv.Outcome(1, standard_error=0.2), LINE, max_evals=1).standard_error == 0.2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mv.Limit("a", low=2, high=1), "no value keeps"),
        (lambda: mv.Limit("a", high=math.nan), "not nan"),
        (lambda: mv.Limit("a", high="3"), "must be a number"),
        (lambda: mv.Limit(" ", high=3), "empty"),
        (lambda: told(1, {"noise": 25}), "a Limit or a list"),
        (lambda: told(1, [NOISE, NOISE]), "repeat the name"),
        (lambda: told(1, NOISE, mv.Goal("noise", unit="mV")), "both mV and µV"),
        (lambda: told({"mass": 1}, None, None), r"goals=Goal\(name\)"),
        (lambda: mv.Outcome(1, standard_error=-1), "at least 0"),
        (lambda: told(mv.Outcome(1, standard_error={"mas": 1}), None), "Did you mean 'mass'"),
        (lambda: told((41.0, 0.8), None), "standard_error"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(mv.UsageError, match=cause):
        call()

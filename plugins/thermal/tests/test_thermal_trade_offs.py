import pickle

import mvmads_thermal
import pytest

import mvmads as mv


def test_one_run_gives_the_best_known_power_for_each_number_of_intercepts():
    study = mvmads_thermal.problem(against="intercepts", max_intercepts=2)
    result = study.minimize(max_evals=700, seed=0, progress=False)
    assert [goal.name for goal in result.goals] == ["P*L/A", "intercepts"]
    assert {count: power for power, count in (each.fun for each in result.front)} == pytest.approx(
        {1: 55.7002, 2: 34.8524}, rel=0.1
    )


def test_against_mass_adds_a_goal_and_keeps_the_limits():
    plain, traded = (mvmads_thermal.problem(load=250_000, against=against) for against in (None, "mass"))
    expected, outcome = plain.objective(plain.x0), pickle.loads(pickle.dumps(traded.objective))(traded.x0)
    assert tuple(outcome.fun) == (expected.fun, expected.info["mass"])
    assert outcome.constraints == expected.constraints


@pytest.mark.parametrize(
    ("against", "cause"), [("mass", "give load"), ("intercept", "Did you mean 'intercepts'"), (["mass"], "not one of")]
)
def test_a_second_goal_that_cannot_be_had_is_refused(against, cause):
    with pytest.raises(mv.UsageError, match=cause):
        mvmads_thermal.problem(against=against)

"""What a noisy run finds and reports, against means that are known in closed form."""

import math
from statistics import fmean, stdev

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.engine.test_random_spaces import check, rugged, spaces
from tests.noise.noisy import PLANE, bowl, draw, noisy_bowl, steps


def test_answer_is_near_the_best_mean_and_its_value_is_that_of_fresh_repeats():
    space = PLANE | {"n": mv.Integer(0, 9), "label": mv.Categorical(["p", "q", "r"])}

    def mean(x):
        return bowl(x) + (x["n"] - 7) ** 2 + "rpq".index(x["label"])

    result = mv.minimize(lambda x: mean(x) + draw(), space, noisy=True, max_evals=200, seed=0)
    repeats = result.history[-steps(result).count("confirm") :]
    values = [each.fun for each in repeats]
    assert mean(result.x) < 0.5
    assert result.nfev == 200 and len(repeats) >= 16
    assert all(each.x == result.x for each in repeats) and len(set(values)) == len(values)
    assert result.fun == result.best.fun == pytest.approx(fmean(values))
    assert 1 < result.standard_error / (stdev(values) / math.sqrt(len(values))) < 1.15
    assert min(each.frame_size for each in repeats) > 0.01


def test_maximized_goal_keeps_its_sign():
    result = mv.maximize(lambda x: 50 - noisy_bowl(x), PLANE, noisy=True, max_evals=80, seed=0)
    assert bowl(result.x) < 0.5
    assert result.fun == pytest.approx(50 - bowl(result.x), abs=5 * result.standard_error)


def test_noisy_constraint_holds_in_the_mean():
    def objective(x):
        return mv.Outcome(noisy_bowl(x), constraints={"limit": x["a"] + 0.3 * draw(1)})

    result = mv.minimize(objective, PLANE, noisy=True, max_evals=150, seed=0)
    assert -0.5 < result.x["a"] < 0.05
    assert -0.5 < result.constraints["limit"] < 0
    assert "95% confidence" in result.message


def test_constraint_that_only_lucky_draws_meet_is_no_success():
    def objective(x):
        return mv.Outcome(bowl(x), constraints=[0.7 + draw()])

    result = mv.minimize(objective, PLANE, noisy=True, max_evals=80, seed=0)
    assert any(each.feasible for each in result.history)
    assert (result.success, result.x, result.standard_error) == (False, None, None)


def test_exact_constraint_rules_and_failures_are_kept():
    def objective(x):
        return None if x["b"] > 2 else mv.Outcome(noisy_bowl(x), constraints=[x["a"] - 0.5])

    space = mv.Space(PLANE, rules=[mv.Linear({"a": 1, "b": 1}, low=0.5)])
    result = mv.minimize(objective, space, noisy=True, max_evals=100, seed=0, feasible=lambda x: x["a"] > -3)
    assert all(each.x["a"] + each.x["b"] > 0.5 - 1e-8 and each.x["a"] > -3 for each in result.history)
    assert result.x["a"] <= 0.5
    assert bowl(result.x) < bowl({"a": 0.5, "b": 0}) + 1


def test_rare_losses_count_in_full():
    """The risky label is better in nine draws of ten, and worse by 2 in the mean."""

    def objective(x):
        is_lost = x["label"] == "risky" and mv.current_trial().id % 10 == 3
        return 0.3 * draw() + (x["label"] == "safe") + 30 * is_lost

    result = mv.minimize(objective, {"label": mv.Categorical(["risky", "safe"])}, noisy=True, max_evals=150, seed=0)
    assert result.x == {"label": "safe"}


def test_without_noise_it_is_the_ordinary_search_with_a_few_repeats():
    options = {"target": 1e-8, "max_evals": 1000, "seed": 0, "method": "mvmads"}
    plain, told = (mv.minimize(bowl, PLANE, noisy=noisy, **options) for noisy in (False, True))
    assert [each.x for each in told.history if each.step != "repeat"] == [each.x for each in plain.history]
    assert told.nfev < 1.3 * plain.nfev
    assert (told.fun, told.stop, told.standard_error, plain.standard_error) == (plain.fun, mv.Stop.TARGET, 0, None)


def test_noise_that_begins_away_from_the_start_is_noticed():
    result = mv.minimize(
        lambda x: bowl(x) + draw() * (bowl(x) < 10), PLANE, x0={"a": -4, "b": 4}, noisy=True, max_evals=80, seed=0
    )
    assert result.standard_error > 0.1
    assert steps(result)[-1] == "confirm"


def test_lucky_draw_does_not_reach_the_target():
    missed, met = (mv.minimize(noisy_bowl, PLANE, noisy=True, max_evals=100, target=each, seed=0) for each in (-1, 2))
    assert min(each.fun for each in missed.history) < -1 and missed.stop is mv.Stop.MAX_EVALS
    assert met.stop is mv.Stop.TARGET and met.fun <= 2 and bowl(met.x) < 2


def test_patience_ends_with_a_measured_answer():
    result = mv.minimize(noisy_bowl, PLANE, noisy=True, max_evals=2000, patience=20, seed=0)
    assert (result.stop, steps(result)[-1]) == (mv.Stop.STALLED, "confirm")


def test_neighbors_of_a_plugin_are_judged_on_estimates():
    """Only the move leads into the narrow well, and it is offered only once the ordinary search has ended."""

    class Jump:
        @mv.hookimpl
        def mvmads_neighbors(self, x, state):
            is_late = any(each.step == "estimate" for each in state.history)
            return [mv.Move(x | {"label": "q", "n": 777}, name="jump")] * is_late

    space = {"label": mv.Categorical(["p", "q"]), "n": mv.Integer(0, 10**6)}
    objective = lambda x: draw() - 8 * (x == {"label": "q", "n": 777})  # noqa: E731
    result = mv.minimize(objective, space, noisy=True, max_evals=100, seed=0, plugins=[Jump()])
    assert result.x == {"label": "q", "n": 777}


@settings(derandomize=True, deadline=None, max_examples=8, phases=[Phase.generate])
@given(spaces(depth=1), st.sampled_from([1, 4]), st.integers(1, 40), st.sampled_from([1e-200, 1, 1e200]))
def test_any_space_budget_and_scale_gives_valid_designs_within_the_budget(space, batch_size, budget, scale):
    def objective(x):
        value = scale * (rugged(x) + 0.3 * draw())
        return None if draw(1) > 1.3 else mv.Outcome(value, constraints=[math.sin(3 * rugged(x, "c")) + 0.1 * draw(2)])

    result = mv.minimize(objective, space, noisy=True, max_evals=budget, batch_size=batch_size, seed=0)
    for each in result.history:
        check(space, each.x, {})
    assert result.nfev <= budget
    assert not result.success or (result.standard_error > 0 and result.constraints[0] <= 0)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_pass_or_fail_goal_that_looks_flat_is_searched_all_over(seed):
    def chance(x):
        return 0.1 + 0.7 * np.exp(-((x["heat"] - 0.7) ** 2 + (x["speed"] - 0.3) ** 2) / 0.25**2)

    rng, space = np.random.default_rng(seed), dict.fromkeys(["heat", "speed"], mv.Real(0, 1))
    result = mv.maximize(lambda x: float(rng.random() < chance(x)), space, noisy=True, max_evals=200, seed=seed)
    assert chance(result.x) > 0.3

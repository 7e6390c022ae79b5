import itertools
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mvmads as mv

SPACE = {"kind": mv.Categorical(["a", "b", "c"]), "t": mv.Real(-1, 1), "n": mv.Integer(0, 20)}
TWELVE = {"kind": mv.Categorical(["a", "b", "c"]), "n": mv.Integer(0, 3)}


def bowl(x):
    return 10 + 0.01 * "abc".index(x["kind"]) + (x.get("t", 0) - 0.3) ** 2 + (x["n"] - 2) ** 2


def designs(result):
    return [each.x for each in result.history]


@pytest.fixture(params=["mvmads", "auto"])
def method(request):
    return request.param


@pytest.mark.parametrize(("budget", "batch_size"), [(1, 1), (1, 4), (7, 4), (33, 1)])
def test_max_evals_is_the_exact_number_of_calls(method, budget, batch_size):
    calls = []
    with ThreadPoolExecutor(batch_size) as pool:
        options = {"workers": pool, "batch_size": batch_size, "max_evals": budget, "method": method}
        result = mv.minimize(lambda x: calls.append(x) or bowl(x), SPACE, **options)
    assert len(calls) == result.nfev == budget
    assert result.stop is mv.Stop.MAX_EVALS


def test_budget_also_cuts_a_list_of_starts():
    assert mv.minimize(bowl, SPACE, x0=[{"n": n} for n in range(9)], max_evals=4, batch_size=3).nfev == 4


def test_run_ends_at_the_first_feasible_value_that_reaches_the_target(method):
    def objective(x):
        return mv.Outcome(x["t"], constraints=[-0.5 - x["t"]])

    result = mv.minimize(objective, SPACE, x0={"t": -1}, target=-0.45, method=method, seed=0, max_evals=500)
    assert result.stop is mv.Stop.TARGET
    assert [each.id for each in result.history if each.feasible and each.fun <= -0.45] == [result.nfev - 1]


def test_no_evaluation_starts_after_max_time(method, monkeypatch):
    calls, now = [], time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: now() + 1000 * len(calls))
    result = mv.minimize(lambda x: calls.append(x) or bowl(x), SPACE, max_time=4500, method=method)
    assert (result.stop, len(calls)) == (mv.Stop.MAX_TIME, 5)


def test_run_without_a_budget_converges(method):
    result = mv.minimize(bowl, SPACE, method=method, seed=0)
    assert result.stop is mv.Stop.CONVERGED
    assert result.x == {"kind": "a", "t": pytest.approx(0.3, abs=1e-6), "n": 2}


def test_only_auto_restarts_while_budget_remains():
    def used(method):
        return mv.minimize(lambda x: abs(x["t"]), {"t": mv.Real(-1, 1)}, max_evals=200, method=method, seed=0).nfev

    assert used("mvmads") < used("auto") == 200


def test_no_design_of_a_small_space_is_evaluated_twice(method):
    result = mv.minimize(bowl, TWELVE, max_evals=1000, method=method, seed=0)
    assert len(set(map(repr, designs(result)))) == result.nfev <= 12


def test_auto_exhausts_a_small_space_and_says_so():
    result = mv.minimize(bowl, TWELVE, max_evals=1000, seed=0)
    assert (result.nfev, result.stop) == (12, mv.Stop.EXHAUSTED)
    assert "exhausted" in result.message


def test_design_that_feasible_rejects_is_never_evaluated_and_costs_nothing(method):
    result = mv.minimize(bowl, SPACE, feasible=lambda x: x["n"] > 12, max_evals=40, method=method, seed=0)
    assert result.nfev == 40
    assert min(x["n"] for x in designs(result)) == 13


@pytest.mark.parametrize(("space", "budget"), [(SPACE, 100), (TWELVE, None)])
def test_run_ends_with_a_message_when_feasible_rejects_everything(space, budget):
    result = mv.minimize(bowl, space, feasible=lambda x: False, max_evals=budget)
    assert (result.nfev, result.success) == (0, False)
    assert "`feasible` rejected" in result.message


def test_constant_objective_converges(method):
    assert mv.minimize(lambda x: 0, SPACE | {"free": mv.Real()}, method=method, seed=0).stop is mv.Stop.CONVERGED


@pytest.mark.parametrize(
    ("variable", "objective"),
    [
        (mv.Real(), lambda x: x["t"]),
        (mv.Real(), lambda x: -x["t"] * x["t"] * 1e250 - x["t"]),
        (mv.Real(1, log=True), lambda x: -x["t"]),
        (mv.Integer(-math.inf, 0), lambda x: x["t"]),
        (mv.Real(0, 1), lambda x: -math.inf),
    ],
)
def test_objective_that_is_unbounded_below_ends_cleanly(method, variable, objective):
    result = mv.minimize(objective, {"t": variable}, method=method, seed=0)
    assert result.stop is mv.Stop.UNBOUNDED
    assert all(math.isfinite(x["t"]) for x in designs(result))


@pytest.mark.parametrize("batch_size", [1, 4])
def test_callback_stops_the_run_in_any_step(method, batch_size):
    options = {"method": method, "seed": 0, "max_evals": 150, "batch_size": batch_size}
    first_of_step = {each.step: each.id for each in reversed(mv.minimize(bowl, SPACE, **options).history)}
    assert len(first_of_step) >= (4 if method == "mvmads" else 2)
    for last in first_of_step.values():
        calls = []
        result = mv.minimize(
            lambda x, calls=calls: calls.append(x) or bowl(x),
            SPACE,
            callback=lambda e, last=last: e.id == last,
            **options,
        )
        assert (result.stop, len(calls), result.nfev) == (mv.Stop.CALLBACK, last + 1, last + 1)


def test_same_seed_gives_the_same_run_and_global_random_state_is_left_alone(method):
    def run(seed, global_seed):
        random.seed(global_seed)
        np.random.seed(global_seed)
        result = mv.minimize(bowl, SPACE, seed=seed, max_evals=40, method=method)
        assert random.random() == random.Random(global_seed).random()
        assert np.random.random() == np.random.RandomState(global_seed).random()
        return result

    assert designs(run(1, 10)) == designs(run(1, 11)) != designs(run(2, 10))
    unseeded = run(None, 10)
    assert designs(run(unseeded.seed, 11)) == designs(unseeded)


def test_runs_that_are_interleaved_or_nested_give_what_they_give_alone(method):
    options = {"max_evals": 25, "method": method}
    alone = [designs(mv.minimize(bowl, SPACE, seed=seed, **options)) for seed in (0, 1)]
    optimizers = [mv.Optimizer(SPACE, seed=seed, **options) for seed in (0, 1)]
    for _, optimizer in itertools.product(range(25), optimizers):
        for trial in optimizer.ask(1):
            optimizer.tell(trial, bowl(trial.x))
    assert [designs(optimizer.result()) for optimizer in optimizers] == alone

    calls = itertools.count()

    def nesting(x):
        if next(calls) % 12 == 0:
            assert designs(mv.minimize(bowl, SPACE, seed=1, **options)) == alone[1]
        return bowl(x)

    assert designs(mv.minimize(nesting, SPACE, seed=0, **options)) == alone[0]


def test_order_of_the_answers_does_not_change_the_run(method):
    optimizer = mv.Optimizer(SPACE, max_evals=40, batch_size=4, seed=0, method=method)
    while not optimizer.done:
        trials = optimizer.ask(4)
        assert 1 <= len(trials) <= 4
        assert optimizer.ask(4) == []
        assert optimizer.pending == trials
        for trial in reversed(trials):
            optimizer.tell(trial.id, bowl(trial.x))
    assert optimizer.ask(4) == []
    in_order = mv.minimize(bowl, SPACE, max_evals=40, batch_size=4, seed=0, method=method)
    assert designs(optimizer.result()) == designs(in_order)


def test_wrong_tell_is_an_error_and_leaves_the_run_unharmed():
    options = {"max_evals": 10, "seed": 0, "method": "mvmads"}
    optimizer, (foreign,) = mv.Optimizer(SPACE, **options), mv.Optimizer(SPACE, **options).ask(1)
    while not optimizer.done:
        (trial,) = optimizer.ask(1)
        for wrong, value in ((foreign, -1), (999, -1), (trial, "text")):
            with pytest.raises(mv.UsageError):
                optimizer.tell(wrong, value)
        optimizer.tell(trial, bowl(trial.x))
        with pytest.raises(mv.UsageError, match="already"):
            optimizer.tell(trial, -1)
    assert optimizer.result().history == mv.minimize(bowl, SPACE, **options).history


def test_problem_bundles_a_study_whose_options_can_be_replaced():
    problem = mv.Problem(bowl, SPACE, x0={"n": 15}, feasible=lambda x: x["n"] > 9, max_evals=30)
    direct = mv.minimize(bowl, SPACE, x0={"n": 15}, feasible=lambda x: x["n"] > 9, max_evals=30, seed=0)
    assert designs(problem.minimize(seed=0)) == designs(direct)
    assert [x["n"] for x in designs(problem.minimize(x0={"n": 11}, max_evals=1))] == [11]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_evals": 0}, "max_evals"),
        ({"max_evals": 2.5}, "max_evals"),
        ({"max_time": -1}, "max_time"),
        ({"target": math.nan}, "target"),
        ({"seed": "1"}, "seed"),
        ({"method": "mvmad"}, "Did you mean 'mvmads'"),
        ({"feasible": True}, "feasible"),
        ({"neighbors": [{"n": 1}]}, "neighbors"),
        ({"neighbors": lambda x, y: []}, "neighbors"),
        ({"trigger": -0.1}, "trigger"),
        ({"trigger": lambda: 1}, "trigger"),
        ({"callback": 3}, "callback"),
        ({"catch": ("ValueError",)}, "catch"),
        ({"x0": [0.5, 1]}, "x0"),
    ],
)
def test_bad_option_is_refused_before_any_evaluation(options, reason):
    with pytest.raises(mv.MvmadsError, match=reason):
        mv.minimize(lambda x: pytest.fail("the objective was called"), SPACE, **options)


@pytest.mark.parametrize("progress", [True, None])
def test_progress_goes_to_stderr_and_is_off_outside_a_terminal(progress, capsys):
    mv.minimize(bowl, SPACE, max_evals=5, progress=progress)
    printed = capsys.readouterr()
    assert (printed.out, bool(printed.err)) == ("", bool(progress))


def test_a_misspelled_option_of_a_problem_gets_the_nearest_name():
    with pytest.raises(TypeError, match="Did you mean 'max_evals'"):
        mv.Problem(lambda x: 0, {"a": mv.Real(0, 1)}).minimize(max_eval=3)


@pytest.mark.parametrize("name", ["max_evals", "max_time", "target", "seed"])
def test_a_number_past_the_range_of_floats_is_named(name):
    with pytest.raises(mv.UsageError, match=f"{name} is too large"):
        mv.minimize(lambda x: 0, {"a": mv.Real(0, 1)}, **{name: 10**400})

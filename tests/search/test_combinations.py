"""Noise, several goals, a cheap model, batches and journals, together."""

import math
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.engine.test_random_spaces import check, rugged, spaces
from tests.front.test_front_search import BOWLS, PLANE, TWO, bowls
from tests.noise.noisy import draw, steps

OPTIONS = st.fixed_dictionaries(
    {
        "goals": st.sampled_from([None, TWO]),
        "noisy": st.booleans(),
        "cheap": st.booleans(),
        "asynchronous": st.booleans(),
        "constrained": st.booleans(),
        "batch_size": st.sampled_from([1, 1, 2, 5, 8, 74, 96, 384]),
    }
)


@settings(derandomize=True, deadline=None, max_examples=14, phases=[Phase.generate])
@given(spaces(depth=1), OPTIONS, st.integers(0, 99))
def test_any_options_give_valid_designs_a_kept_budget_a_whole_journal_and_the_best_answer(space, options, seed):
    options, rng, told = dict(options), np.random.default_rng(seed), {}
    is_constrained, size = options.pop("constrained"), options["batch_size"]
    budget = size + 16

    def objective(x, noise=0.0):
        values = [rugged(x, name) + noise for name in "ab"]
        return mv.Outcome(
            values if options["goals"] else values[0], constraints=[math.sin(3 * rugged(x, "c"))] * is_constrained
        )

    cheap = objective if options.pop("cheap") else None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=mv.MvmadsWarning):
        journal = Path(folder, "run.jsonl")
        for pause in (budget // 3, math.inf):
            with mv.Optimizer(space, **options, cheap_model=cheap, max_evals=budget, seed=seed, journal=journal) as run:
                while not run.done and len(told) < pause:
                    run.ask()
                    for trial in (pending := run.pending)[rng.integers(len(pending)) :]:
                        check(space, trial.x, {})
                        assert trial.id not in told
                        told[trial.id] = run.tell(trial, objective(trial.x, 0.1 * draw(trial=trial) * options["noisy"]))
                result = run.result()
        stored = mv.read_journal(journal)
    assert [each.fun for each in stored.history] == [told[id].fun for id in sorted(told)]
    assert result.nfev == len(told) == budget or result.stop is mv.Stop.EXHAUSTED
    if options["noisy"]:
        assert stored.fun == result.fun
        return
    assert len({repr(each.x) for each in told.values()}) == len(told)
    found = np.array([each.fun for each in told.values() if each.feasible]).reshape(-1, 2 if options["goals"] else 1)
    unbeaten = {tuple(each) for each in found if not ((found <= each).all(axis=1) & (found < each).any(axis=1)).any()}
    assert {tuple(np.atleast_1d(each.fun)) for each in result.front} == unbeaten


def test_plates_of_96_with_labels_are_full():
    space = {"ligand": mv.Categorical(range(12)), "base": mv.Categorical(list("wxyz")), "molar": mv.Real(0, 1)}
    optimizer = mv.Optimizer(space, batch_size=96, max_evals=288, seed=0)
    for _ in range(3):
        trials = optimizer.ask()
        assert len(trials) == 96
        for trial in trials:
            optimizer.tell(trial, trial.x["ligand"] * 7 % 13 + (trial.x["molar"] - 0.2) ** 2)


def noisy_bowls(x):
    return [value + 0.15 * draw(stream) for stream, value in enumerate(bowls(x))]


def true_shortfall(result):
    found = np.array([bowls(each.x) for each in result.front])
    return max((found - each).max(axis=1).min() for each in BOWLS)


def test_a_noisy_front_holds_estimates_with_their_errors(journal):
    result = mv.minimize(noisy_bowls, PLANE, goals=TWO, noisy=True, max_evals=100, seed=0, journal=journal)
    misses = np.array([np.subtract(each.fun, bowls(each.x)) for each in result.front])
    errors = np.array([each.standard_error for each in result.front])
    assert true_shortfall(result) < 0.1
    assert errors.max() < 0.15 and (np.abs(misses) < 3 * errors).mean() > 0.9
    assert result.standard_error == result.best.standard_error
    assert [each.fun for each in mv.read_journal(journal).front] == [each.fun for each in result.front]


def test_a_cheap_model_fills_a_front_in_few_evaluations():
    def coarse(x):
        return [10 * value + x["a"] for value in bowls(x)]

    result = mv.minimize(bowls, PLANE, goals=TWO, cheap_model=coarse, max_evals=25, seed=0)
    assert true_shortfall(result) < 0.1
    assert sum(each.step == "cheap_model" for each in result.front) > 10


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_noisy_run_goes_on_polling_and_searching(method):
    class Mine:
        @mv.hookimpl
        def mvmads_searches(self):
            return {"mine": lambda: self.search}

        def search(self, state):
            yield [{name: state.rng.uniform(-2, 3) for name in PLANE}]

    method = mv.Method.named(method, searches=[*mv.Method.named(method).searches, "mine"])
    result = mv.minimize(
        lambda x: noisy_bowls(x)[0], PLANE, noisy=True, max_evals=150, seed=0, method=method, plugins=[Mine()]
    )
    late = steps(result)[steps(result).index("estimate") :]
    assert {"poll", "mine"} <= set(late)


def test_an_objective_that_passes_or_fails_is_searched_and_keeps_an_error():
    def passes(x):
        chance = 0.1 + 0.8 * math.exp(-((x["a"] - 1.5) ** 2 + (x["b"] + 0.5) ** 2) / 2)
        return float(np.random.default_rng(mv.current_trial().seed).random() < chance)

    result = mv.maximize(passes, PLANE, noisy=True, max_evals=150, seed=0)
    assert math.dist(result.x.values(), (1.5, -0.5)) < 1
    assert 0.03 < result.standard_error < 0.2


def test_noise_on_huge_values_is_seen():
    result = mv.minimize(lambda x: 1e120 * (x["a"] + 0.1 * draw()), PLANE, noisy=True, max_evals=30, seed=0)
    assert 1e118 < result.standard_error < 1e120

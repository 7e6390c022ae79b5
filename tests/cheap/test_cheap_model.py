"""``cheap_model=`` through every way in. The optima are closed forms."""

import json
import math
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import mvmads as mv
from mvmads.cli import main
from mvmads.surrogate import cheap_model as model

SPACE = {"a": mv.Real(-2, 2), "b": mv.Real(-2, 2)}


def fine(x):
    return (x["a"] - 0.7) ** 2 + 3 * (x["b"] + 0.4) ** 2


def coarse(x):
    """In other units, and tilted, which moves its optimum to where `fine` is 0.01."""
    return 1000 * (fine(x) + 0.2 * x["a"]) - 5000


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    monkeypatch.setattr(model, "time", SimpleNamespace(monotonic=lambda: 0.0))


def designs(result):
    return [each.x for each in result.history]


def proposals(result):
    return [each for each in result.history if each.step == "cheap_model"]


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x):
        self.calls.append(x)
        return self.function(x)


def test_the_correction_finds_the_true_optimum_and_no_cheap_value_gets_out():
    class Observer:
        @mv.hookimpl
        def mvmads_evaluated(self, evaluation):
            seen.append(evaluation)

    seen, objective, cheap = [], Counted(fine), Counted(coarse)
    result = mv.minimize(objective, SPACE, cheap_model=cheap, plugins=[Observer], max_evals=20, target=1e-3, seed=0)
    assert (result.stop, result.best.step) == (mv.Stop.TARGET, "cheap_model")
    assert objective.calls == designs(result)
    assert seen == result.history and all(each.fun == fine(each.x) for each in seen)
    assert len({tuple(x.values()) for x in cheap.calls}) == len(cheap.calls) > 100


def test_a_maximized_goal_keeps_its_sign_in_the_cheap_model():
    result = mv.maximize(
        lambda x: -fine(x), SPACE, cheap_model=lambda x: -coarse(x), max_evals=16, target=-0.02, seed=0
    )
    assert -0.02 < max(each.fun for each in proposals(result)) <= 0
    assert pickle.loads(pickle.dumps(result)).fun == result.fun


def test_a_negated_model_changes_nothing_and_is_pointed_out():
    options = {"max_evals": 40, "seed": 0, "x0": [{"a": a / 3, "b": b / 2} for a in range(5) for b in range(5)]}
    cheap = Counted(lambda x: -fine(x))
    with pytest.warns(mv.MvmadsWarning, match="rank correlation with the objective is -1.00"):
        result = mv.minimize(fine, SPACE, cheap_model=cheap, **options)
    assert designs(result) == designs(
        mv.minimize(fine, SPACE, method=mv.Method.named("auto", ordering="model"), **options)
    )
    assert len(cheap.calls) <= result.nfev


def test_a_model_that_stops_paying_is_asked_less_and_less():
    cheap, calls = Counted(coarse), []
    options = {"max_evals": 150, "seed": 0, "method": "mvmads", "callback": lambda _: calls.append(len(cheap.calls))}
    result = mv.minimize(fine, SPACE, cheap_model=cheap, **options)
    assert result.fun < 1e-6
    assert calls[-1] - calls[len(calls) // 2] < calls[len(calls) // 2]


@pytest.mark.parametrize(
    "cheap",
    [
        lambda x: coarse(x),
        lambda x: mv.Outcome(coarse(x), constraints=[50 * (x["a"] - 0.4)]),
        lambda x: mv.Outcome(coarse(x), constraints={"unheard_of": 1.0, "a": x["a"] - 0.1}),
    ],
    ids=["left out", "by position", "by name"],
)
def test_its_proposals_reach_the_true_constraint(cheap):
    def objective(x):
        return mv.Outcome(fine(x), constraints={"a": x["a"] - 0.2})

    result = mv.minimize(objective, SPACE, cheap_model=cheap, max_evals=20, target=0.28, seed=0)
    assert min(each.fun for each in proposals(result) if each.feasible) == pytest.approx(0.5**2, abs=0.03)


def test_it_finds_the_length_and_the_labels_of_a_list():
    def cost(x, target):
        return abs(len(x["parts"]) - 2) + sum((p["size"] - target) ** 2 + (p["metal"] != "tin") for p in x["parts"])

    def allowed(x):
        return all(part["size"] < 0.9 for part in x["parts"])

    space = {"parts": mv.Repeat({"metal": mv.Categorical(["iron", "tin", "zinc"]), "size": mv.Real(0, 1)}, 1, 3)}
    cheap = Counted(lambda x: cost(x, 0.35))
    options = {"feasible": allowed, "max_evals": 24, "target": 0.02, "seed": 0}
    result = mv.minimize(lambda x: cost(x, 0.3), space, cheap_model=cheap, **options)
    assert min(each.fun for each in proposals(result)) < 0.02
    assert all(map(allowed, cheap.calls))


def test_a_model_may_fail_in_places_without_a_warning():
    def cheap(x):
        if x["b"] > 1.5:
            raise mv.EvaluationFailed("no mesh")
        return math.nan if x["a"] < -1.5 else coarse(x)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = mv.minimize(fine, SPACE, cheap_model=cheap, max_evals=24, target=0.01, seed=0)
    assert result.fun < 0.02 and not any(each.error for each in result.history)


@pytest.mark.parametrize(
    ("cheap", "cause"),
    [(lambda x: x["c"], "KeyError: 'c'"), (lambda x: "rough", "one number"), (lambda x: None, "None")],
)
def test_a_broken_model_costs_nothing_and_its_fault_is_named(cheap, cause):
    with pytest.warns(mv.MvmadsWarning) as caught:
        result = mv.minimize(fine, SPACE, cheap_model=cheap, max_evals=15, seed=0)
    assert cause in str(caught[0].message) and len(caught) <= 2
    assert designs(result) == designs(mv.minimize(fine, SPACE, max_evals=15, seed=0))


def test_an_interrupt_in_the_model_ends_the_run_with_its_result():
    def cheap(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mv.minimize(fine, SPACE, cheap_model=cheap, max_evals=15, seed=0)
    assert caught.value.mvmads_result.nfev > 0


def test_a_slow_model_gets_a_third_of_the_time(monkeypatch):
    clock = {"fine": 0.0, "coarse": 0.0}
    monkeypatch.setattr(model, "time", SimpleNamespace(monotonic=lambda: sum(clock.values())))

    def taking(seconds, function):
        def timed(x):
            clock[function.__name__] += seconds
            return function(x)

        return timed

    with pytest.warns(mv.MvmadsWarning, match="takes 2 s a call"):
        result = mv.minimize(taking(60, fine), SPACE, cheap_model=taking(2, coarse), max_evals=25, seed=0)
    assert 0 < clock["coarse"] <= sum(clock.values()) / 3 + 2
    assert proposals(result)


def test_ask_and_tell_workers_and_a_problem_make_the_same_run():
    options = {"max_evals": 9, "seed": 1, "batch_size": 3}
    optimizer = mv.Optimizer(SPACE, cheap_model=coarse, **options)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, fine(trial.x))
    with ThreadPoolExecutor(3) as workers:
        result = mv.Problem(fine, SPACE, cheap_model=coarse).minimize(workers=workers, **options)
    assert proposals(result) and designs(result) == designs(optimizer.result())


def test_an_asynchronous_run_uses_it_and_resumes(tmp_path):
    options = {"cheap_model": coarse, "max_evals": 30, "target": 0.02, "seed": 0, "journal": tmp_path / "run.jsonl"}
    told = []
    for _ in range(2):
        with mv.Optimizer(SPACE, asynchronous=True, batch_size=3, **options) as optimizer:
            for _ in range(3):
                optimizer.ask(3 - len(optimizer.pending))
                told += [optimizer.tell(trial, fine(trial.x)) for trial in optimizer.pending[:1]]
            history = [*optimizer.result().history]
    assert sorted(history, key=lambda each: each.id) == told and len({each._point for each in told}) == len(told)
    assert any(each.step == "cheap_model" for each in told)


@pytest.mark.parametrize("second", [coarse, lambda x: 2 * fine(x), None], ids=["same", "changed", "removed"])
def test_a_resumed_run_repeats_no_true_evaluation(tmp_path, second):
    objective, options = Counted(fine), {"max_evals": 8, "seed": 0, "journal": tmp_path / "run.jsonl"}
    first = mv.minimize(
        objective, SPACE, cheap_model=coarse, callback=lambda each: each.step == "cheap_model", **options
    )
    resumed = mv.minimize(objective, SPACE, cheap_model=second, **options)
    assert first.nfev < 8 and objective.calls == designs(resumed)
    assert len({tuple(x.values()) for x in objective.calls}) == 8
    if second is coarse:
        assert designs(resumed) == designs(mv.minimize(fine, SPACE, cheap_model=coarse, max_evals=8, seed=0))


def test_known_evaluations_earn_it_trust_at_once():
    known = [(x, fine(x)) for x in ({"a": a, "b": b} for a in (-1.9, 0.0, 1.8) for b in (-1.7, 0.5, 1.6))]
    result = mv.minimize(fine, SPACE, cheap_model=coarse, known=known, max_evals=1, seed=0)
    assert result.history[0].step == "cheap_model" and result.fun < 0.02


def test_the_model_has_one_trial_of_its_own():
    def cheap(x):
        trial = mv.current_trial()
        trials.add((trial.id, trial.slot, trial.seed, trial.x == x))
        return coarse(x)

    trials = set()
    mv.minimize(fine, SPACE, cheap_model=cheap, max_evals=2, seed=0)
    ((id, slot, _, has_design),) = trials
    assert (id, slot, has_design) == (-1, 0, True)


def test_a_command_can_be_the_model():
    program = mv.Command([sys.executable, "-ISc", "import sys; print((int(sys.argv[1]) - 9) ** 2)", "{{n}}"])
    options = {"x0": [{"n": n} for n in (0, 2, 4, 6, 11)], "max_evals": 7, "seed": 0}
    result = mv.minimize(lambda x: 2 * (x["n"] - 9) ** 2, {"n": mv.Integer(0, 12)}, cheap_model=program, **options)
    assert (result.best.step, result.x) == ("cheap_model", {"n": 9})


@pytest.mark.parametrize("flags", [[], ["--no-cheap-model"]])
def test_the_command_line_uses_a_problems_model_unless_told_not_to(tmp_path, capsys, flags):
    (file := tmp_path / f"paired_{len(flags)}.py").write_text(
        "import mvmads as mv\n"
        "space = {'a': mv.Real(-2, 2), 'b': mv.Real(-2, 2)}\n"
        "def f(x): return (x['a'] - 0.7) ** 2 + (x['b'] - 0.2) ** 2\n"
        "problem = mv.Problem(f, space, cheap_model=lambda x: f(x) + 1, max_evals=3)\n"
    )
    assert main(["run", str(file), "--seed", "0", "--json", "--csv", str(tmp_path / "run.csv"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["nfev"] == 3
    assert ("cheap_model" in (tmp_path / "run.csv").read_text()) == (not flags)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"cheap_model": 3}, "cheap_model must be a function of a design"),
        ({"cheap_model": lambda x, cells: 0}, "cheap_model must be a function of a design"),
        ({"cheap_model": mv.Command([sys.executable, "{{depth}}"])}, "depth"),
    ],
)
def test_what_cannot_work_is_refused_before_any_evaluation(options, reason):
    objective = Counted(fine)
    with pytest.raises(mv.UsageError, match=reason):
        mv.minimize(objective, SPACE, max_evals=5, **options)
    assert not objective.calls

import math
import pickle

import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvmads.integrations import OptunaSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def new_study(seed=0, method="mvmads", **options):
    return optuna.create_study(sampler=OptunaSampler(seed=seed, method=method), **options)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def mixed(trial):
    rate, width = trial.suggest_float("rate", 1e-6, 1, log=True), trial.suggest_int("width", 0, 40, step=2)
    share, kind = trial.suggest_float("share", 0.1, 0.9, step=0.1), trial.suggest_categorical("kind", ["a", None, 3])
    return (math.log10(rate) + 3) ** 2 + abs(width - 12) / 4 + abs(share - 0.3) + (kind is not None)


def branching(trial):
    if trial.suggest_categorical("model", ["tree", "net"]) == "tree":
        return 2 + abs(trial.suggest_int("depth", 1, 30) - 9) / 10
    layers = trial.suggest_int("layers", 1, 3)
    return abs(layers - 2) / 2 + sum((trial.suggest_float(f"w{k}", 0, 1) - 0.25) ** 2 for k in range(layers))


def test_every_kind_of_parameter_reaches_its_optimum():
    study = new_study()
    study.optimize(mixed, n_trials=200)
    assert study.best_params == {"rate": pytest.approx(1e-3, rel=0.05), "width": 12, "share": 0.3, "kind": None}


def test_default_method_solves_a_bowl():
    study = new_study(method="auto")
    study.optimize(bowl, n_trials=80)
    assert study.best_value < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_conditional_parameters_are_optimized(seed):
    study = new_study(seed)
    study.optimize(branching, n_trials=200)
    assert study.best_params == pytest.approx({"model": "net", "layers": 2, "w0": 0.25, "w1": 0.25}, abs=0.03)


def test_maximizing_makes_the_same_trials_as_minimizing_the_negative():
    low, high = new_study(), new_study(direction="maximize")
    low.optimize(mixed, n_trials=30)
    high.optimize(lambda trial: -mixed(trial), n_trials=30)
    assert [each.params for each in low.trials] == [each.params for each in high.trials]


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="this Optuna has no set_constraint")
def test_constraints_are_kept():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("right", 2 - trial.params["x"])
        return value

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert study.best_params == pytest.approx({"x": 2, "y": -2}, abs=0.1)


@pytest.mark.parametrize("failure", [optuna.TrialPruned, ArithmeticError])
def test_pruned_and_failed_trials_are_avoided(failure):
    def objective(trial):
        if trial.suggest_float("x", -5, 5) > 1.5:
            raise failure
        return bowl(trial)

    study = new_study(pruner=optuna.pruners.HyperbandPruner(max_resource=9))
    study.enqueue_trial({"x": 4})
    study.optimize(objective, n_trials=120, catch=ArithmeticError)
    assert study.best_value < 1e-3


def test_search_moves_to_an_enqueued_trial_that_is_better():
    def objective(trial):
        x = trial.suggest_float("x", 0, 100)
        return abs(x - 90.3) - 5 if abs(x - 90.3) < 0.01 else abs(x - 10)

    study = new_study()
    study.optimize(objective, n_trials=20)
    study.enqueue_trial({"x": 90.305})
    study.optimize(objective, n_trials=60)
    assert study.best_params["x"] == pytest.approx(90.3, abs=1e-3)


def test_stored_study_goes_on_with_a_pickled_sampler():
    storage = optuna.storages.RDBStorage("sqlite:///:memory:")
    first = new_study(storage=storage, study_name="bowl")
    first.optimize(bowl, n_trials=25)
    before = first.best_value
    second = optuna.load_study(study_name="bowl", storage=storage, sampler=pickle.loads(pickle.dumps(first.sampler)))
    second.optimize(bowl, n_trials=45)
    assert second.best_value < before / 4
    assert len({tuple(each.params.values()) for each in second.trials}) == 70


def test_trials_asked_in_batches_and_told_backwards_converge():
    study = new_study()
    for _ in range(60):
        trials = [study.ask() for _ in range(4)]
        for trial, value in reversed([(trial, bowl(trial)) for trial in trials]):
            study.tell(trial, value)
    assert study.best_value < 1e-4


def test_trial_that_is_never_told_does_not_stall_the_search():
    study = new_study()
    study.optimize(bowl, n_trials=5)
    bowl(study.ask())
    study.optimize(bowl, n_trials=150)
    assert study.best_value < 1e-4


def test_threads_share_the_sampler():
    study = new_study()
    study.optimize(mixed, n_trials=40, n_jobs=3)
    assert len({tuple(each.params.values()) for each in study.trials if each.value is not None}) == 40


def test_trials_that_overlap_are_all_proposed_by_the_search():
    study = new_study(method="auto")
    study.optimize(bowl, n_trials=1)
    running = []
    for _ in range(120):
        running.append((trial := study.ask(), bowl(trial)))
        if len(running) == 6:
            study.tell(*running.pop(1))  # the first never ends
    assert all(each.system_attrs["mvmads:note"][1] for each in study.trials[1:])
    assert study.best_value < 1e-4


def test_study_goes_on_when_its_space_is_exhausted():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("n", 0, 2), n_trials=12)
    assert (len(study.trials), study.best_value) == (12, 0)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 4))
def test_values_stay_in_ranges_that_depend_on_other_values(seed, step):
    def objective(trial):
        low = trial.suggest_int("low", 0, 9)
        n, x = trial.suggest_int("n", low, low + 3 * step, step=step), trial.suggest_float("x", low, low + 1)
        assert type(n) is int and n in range(low, low + 3 * step + 1, step)
        assert low <= x <= low + 1
        return abs(n - 5) + x

    new_study(seed).optimize(objective, n_trials=20)


def test_one_sampler_serves_two_studies():
    sampler = OptunaSampler(seed=0, method="mvmads")
    for sign in (1, -1):
        study = optuna.create_study(sampler=sampler, study_name="same")
        study.optimize(lambda trial, sign=sign: sign * trial.suggest_int("n", 0, 1000), n_trials=25)
        assert study.best_params["n"] == (0 if sign > 0 else 1000)


def test_several_directions_give_a_front_in_each_ones_sign():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        return x**2 + y**2, -((x - 2) ** 2) - y**2

    study = new_study(method="auto", directions=["minimize", "maximize"])
    study.optimize(objective, n_trials=80)
    on_front = [each.params["x"] for each in study.best_trials if abs(each.params["y"]) < 0.2]
    assert len(on_front) >= 10
    assert min(on_front) < 0.4 and max(on_front) > 1.6


def failing(trial):
    if (value := branching(trial)) > 3:
        raise optuna.TrialPruned
    return value


@pytest.mark.parametrize(("objective", "fixed"), [(bowl, {}), (failing, {}), (mixed, {"width": 8})])
def test_a_new_sampler_for_each_trial_makes_the_trials_of_an_unbroken_study(objective, fixed):
    def sampler():
        return optuna.samplers.PartialFixedSampler(fixed, OptunaSampler(seed=1, method="mvmads"))

    whole, broken = optuna.create_study(sampler=sampler()), optuna.create_study()
    whole.optimize(objective, n_trials=25)
    for _ in range(25):
        broken.sampler = sampler()
        broken.optimize(objective, n_trials=1)
    assert [each.params for each in broken.trials] == [each.params for each in whole.trials]


def test_study_goes_on_under_another_method_and_past_a_trial_that_was_killed():
    study = new_study()
    study.optimize(bowl, n_trials=10)
    bowl(study.ask())
    study.sampler = OptunaSampler(seed=0)
    study.optimize(bowl, n_trials=40)
    assert study.best_value < 1e-3


@pytest.mark.parametrize("loads", [[-3.0], [-3.0, 2.0]])
def test_the_rest_is_optimized_for_each_value_of_an_enqueued_parameter(loads):
    def objective(trial):
        load = trial.suggest_float("load", -5, 5)
        return sum((trial.suggest_float(name, -5, 5) - load) ** 2 for name in "ab")

    study = new_study(method="auto")
    for load in loads * 30:
        study.enqueue_trial({"load": load})
    study.optimize(objective, n_trials=30 * len(loads))
    for load in loads:
        assert min(each.value for each in study.trials if each.params["load"] == load) < 1e-3


def test_enqueued_parent_keeps_the_search_in_its_branch():
    study = new_study()
    study.optimize(branching, n_trials=30)
    for _ in range(20):
        study.enqueue_trial({"model": "tree"})
    study.optimize(branching, n_trials=20)
    assert min(each.value for each in study.trials if each.params["model"] == "tree") == 2


@pytest.mark.parametrize("seed", [None, 0])
def test_copies_of_a_sampler_repeat_no_trial(seed):
    storage, pickled = optuna.storages.InMemoryStorage(), pickle.dumps(OptunaSampler(seed=seed, method="mvmads"))
    optuna.create_study(storage=storage, study_name="a")
    studies = [optuna.load_study(storage=storage, study_name="a", sampler=pickle.loads(pickled)) for _ in range(3)]
    for _ in range(8):
        trials = [study.ask() for study in studies]
        for study, trial, value in zip(studies, trials, list(map(bowl, trials)), strict=True):
            study.tell(trial, value)
    assert len({tuple(each.params.values()) for each in studies[0].trials}) == 24


def test_study_that_is_made_again_is_searched_afresh():
    storage, sampler = optuna.storages.RDBStorage("sqlite:///:memory:"), OptunaSampler(seed=0, method="mvmads")
    for sign in (1, -1):
        study = optuna.create_study(storage=storage, sampler=sampler, study_name="same")
        study.optimize(lambda trial, sign=sign: sign * trial.suggest_int("n", 0, 1000), n_trials=12)
        assert study.best_params["n"] == (0 if sign > 0 else 1000)
        optuna.delete_study(study_name="same", storage=storage)


def test_ranges_past_our_limits_are_served():
    def objective(trial):
        n = trial.suggest_int("n", -(2**62), 2**62 - 1, step=7)
        assert type(n) is int and n in range(-(2**62), 2**62, 7)
        trial.suggest_float("huge", 1, 1e200, log=True)
        return abs(n / 2**61 - 1)

    study = new_study()
    study.optimize(objective, n_trials=30)
    assert study.best_value < 0.02

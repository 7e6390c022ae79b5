"""Runs that cannot be replayed, and go on from their evaluations alone."""

import pytest

import mvmads as mv

SPACE = {name: mv.Real(-5, 5) for name in "abc"} | {"alloy": mv.Categorical(["p", "q", "r"])}


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


def valley(x):
    """Its minimum is 0. Sampling alone, even by a good surrogate, stays above 0.1 for hundreds of evaluations."""
    a, b, c = (x[name] for name in "abc")
    return (a - 1) ** 2 + 30 * (a + b - 0.3) ** 2 + (c + 2) ** 2 + 0.2 * (c + 2) ** 4 + "qrp".index(x["alloy"])


@pytest.mark.parametrize("change", [{"seed": 1}, {"space": SPACE | {"a": mv.Real(-5, 5.01)}}], ids=["seed", "space"])
def test_a_run_that_has_changed_refines_its_best_design(journal, change):
    first = mv.minimize(valley, SPACE, target=0.01, max_evals=200, seed=0, journal=journal)
    options = {"space": SPACE, "target": 1e-5, "max_evals": first.nfev + 70} | change
    assert mv.minimize(valley, journal=journal, **options).fun <= 1e-5


def test_one_trial_for_each_process_makes_the_unbroken_run(journal):
    for _ in range(15):
        with mv.Optimizer(SPACE, max_evals=100, seed=0, journal=journal) as optimizer:
            (trial,) = optimizer.ask()
            optimizer.tell(trial, valley(trial.x))
    unbroken = mv.minimize(valley, SPACE, max_evals=100, seed=0, callback=lambda each: each.id == 14)
    assert [each.x for each in mv.read_journal(journal).history] == [each.x for each in unbroken.history]


def test_one_trial_for_each_process_gains_also_if_none_can_replay(journal):
    for seed in range(100):
        with mv.Optimizer(SPACE, seed=seed, journal=journal) as optimizer:
            (trial,) = optimizer.ask()
            if optimizer.tell(trial, valley(trial.x)).fun < 1e-3:
                return
    pytest.fail(f"it ended at {mv.read_journal(journal).fun}")


@pytest.mark.parametrize("count", [1, 4])
def test_earlier_data_alone_carries_a_search_from_call_to_call(count):
    known = []
    while len(known) < 100 and min((each.fun for each in known), default=1) > 1e-3:
        known += mv.minimize(valley, SPACE, known=known, max_evals=count, seed=0).history
    assert min(each.fun for each in known) <= 1e-3


def test_a_new_optuna_sampler_for_each_trial_gains_also_if_none_can_replay():
    optuna = pytest.importorskip("optuna")

    def objective(trial):
        numbers = {name: trial.suggest_float(name, -5, 5) for name in "abc"}
        return valley(numbers | {"alloy": trial.suggest_categorical("alloy", ["p", "q", "r"])})

    study = optuna.create_study()
    while len(study.trials) < 100 and (not study.trials or study.best_value > 1e-3):
        other_method = mv.Method.named("auto", min_frame_size=1e-9 / (1 + len(study.trials)))
        study.sampler = mv.integrations.OptunaSampler(seed=0, method=other_method)
        study.optimize(objective, n_trials=1)
    assert study.best_value <= 1e-3

"""``noisy=True`` with the journal, earlier data, workers, ask and tell and the terminal, and the warning without it."""

import json
import math
import random
import warnings
from statistics import fmean

import numpy as np
import pytest
import scipy.optimize

import mvmads as mv
from mvmads.cli import main
from mvmads.integrations import scipy_method
from tests.noise.noisy import PLANE, bowl, draw, noisy_bowl, steps

NOISY = {"noisy": True, "seed": 0, "max_evals": 60}


def answer(result):
    return result.x, result.fun, result.standard_error


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_evals": None}, "needs a budget"),
        ({"noisy": "yes"}, "True or"),
    ],
)
def test_what_cannot_work_is_refused_before_any_evaluation(options, reason):
    with pytest.raises(mv.UsageError, match=reason):
        mv.minimize(pytest.fail, PLANE, **NOISY | options)


@pytest.mark.parametrize("last", [35, 56])
def test_stopped_run_has_an_estimate_and_resumes_as_if_unbroken(journal, last):
    stopped = mv.minimize(noisy_bowl, PLANE, **NOISY, journal=journal, callback=lambda each: each.id == last)
    assert stopped.fun > min(each.fun for each in stopped.history)
    assert ("no fresh repeats" in stopped.message) == (last == 35)
    assert answer(mv.read_journal(journal)) == answer(stopped)
    resumed, unbroken = (mv.minimize(noisy_bowl, PLANE, **NOISY, journal=each) for each in (journal, None))
    assert resumed.history == unbroken.history
    assert answer(mv.read_journal(journal)) == answer(resumed) == answer(unbroken)


def test_larger_budget_ends_with_a_new_series_of_repeats(journal):
    first = mv.minimize(noisy_bowl, PLANE, **NOISY, journal=journal)
    assert answer(mv.minimize(pytest.fail, PLANE, **NOISY, journal=journal)) == answer(first)
    barely = mv.minimize(noisy_bowl, PLANE, **NOISY | {"max_evals": 63}, journal=journal)
    assert barely.x == first.x and steps(barely).count("confirm") == steps(first).count("confirm") + 3
    longer = mv.minimize(noisy_bowl, PLANE, **NOISY | {"max_evals": 100}, journal=journal)
    assert longer.history[:60] == first.history
    assert longer.fun == pytest.approx(fmean(each.fun for each in longer.history[63:] if each.step == "confirm"))


def test_journal_declares_its_noise_and_is_not_resumed_without_it(journal):
    mv.minimize(noisy_bowl, PLANE, max_evals=10, journal=journal)
    mv.minimize(noisy_bowl, PLANE, noisy=True, max_evals=20, journal=journal)
    starts = [entry for entry in map(json.loads, journal.read_text().splitlines()) if entry["type"] == "start"]
    assert [(each["version"], each.get("requires")) for each in starts] == [(1, None), (2, ["noise"])]
    with pytest.raises(mv.JournalError, match="noisy=True"):
        mv.minimize(pytest.fail, PLANE, max_evals=30, journal=journal)


def test_run_that_a_clock_may_end_has_fresh_repeats_at_any_time():
    options = {"noisy": True, "seed": 0, "max_time": 1e6}
    result = mv.minimize(noisy_bowl, PLANE, **options, callback=lambda each: each.id == 120)
    assert "mean of" in result.message
    assert steps(result).count("confirm") < 60


def test_repeated_rows_of_known_are_all_samples():
    space = {"label": mv.Categorical(["p", "q"])}
    known = [({"label": "p"}, value) for value in [-3, 5, 4, 6, 5, 4] * 3] + [
        ({"label": "q"}, 1),
        ({"label": "q"}, 0),
    ] * 9
    with warnings.catch_warnings(action="error"):
        result = mv.Optimizer(space, **NOISY, known=known).result()
    assert result.x == {"label": "q"}
    assert result.fun == pytest.approx(0.5, abs=0.5)


def test_workers_give_the_run_of_ask_and_tell():
    optimizer = mv.Optimizer(PLANE, **NOISY, batch_size=2)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, bowl(trial.x) + draw(trial=trial))
    assert answer(optimizer.result()) == answer(mv.minimize(noisy_bowl, PLANE, **NOISY, workers=2))


def test_asynchronous_run_keeps_its_workers_busy_and_measures_its_answer(journal):
    order, options = random.Random(0), NOISY | {"max_evals": 120, "batch_size": 6, "asynchronous": True}
    with mv.Optimizer(PLANE, **options, journal=journal) as optimizer:
        for told in range(120):
            optimizer.ask(6 - len(optimizer.pending))
            pending = optimizer.pending
            assert len(pending) == 6 or told > 114
            optimizer.tell(trial := order.choice(pending), bowl(trial.x) + draw(trial=trial))
        assert optimizer.done
        result = optimizer.result()
    assert bowl(result.x) < 0.5
    assert steps(result)[-12:] == ["confirm"] * 12
    assert result.fun == pytest.approx(fmean(each.fun for each in result.history if each.step == "confirm"))
    assert answer(mv.read_journal(journal)) == answer(result)


def test_terminal_shows_the_standard_error(tmp_path, journal, capsys):
    study = tmp_path / "noisy_study.py"
    study.write_text("from tests.noise.noisy import *\nproblem = mv.Problem(noisy_bowl, PLANE, max_evals=30)")
    assert main(["run", str(study), "--noisy", "--json", "--journal", str(journal)]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["x"], printed["fun"], printed["standard_error"]) == answer(mv.read_journal(journal))
    main(["status", str(journal)])
    assert f"standard error of {printed['standard_error']:.2g}" in capsys.readouterr().out


def test_scipy_passes_it_on():
    found = scipy.optimize.minimize(lambda x: (x[0] - 3) ** 2 + draw(), [1.0], method=scipy_method, options=NOISY)
    assert found.x[0] == pytest.approx(3, abs=0.7)
    assert 0.1 < found.standard_error < 1


def test_noise_that_was_not_declared_gets_a_warning():
    with pytest.warns(mv.MvmadsWarning, match="noisy=True"):
        mv.minimize(noisy_bowl, PLANE, method="mvmads", seed=0)


@pytest.mark.parametrize(
    "rough",
    [
        lambda x: bowl(x) + sum(0.5**k * math.cos(3**k * math.pi * x["a"]) for k in range(21)),
        lambda x: bowl(x) + 0.1 * math.sin(1e5 * x["a"]) + 1e3 * x["b"] % 1,
        lambda x: bowl(x) + math.floor(50 * x["a"]) / 50,
        lambda x: math.log(bowl(x) + 1e-300),
        lambda x: float(np.float32(10 + bowl(x))),
    ],
    ids=["Weierstrass", "ripples", "stairs", "logarithm", "single precision"],
)
def test_rough_function_gets_no_warning(rough):
    with warnings.catch_warnings(action="error"):
        assert mv.minimize(rough, PLANE, method="mvmads", seed=0).stop is mv.Stop.CONVERGED

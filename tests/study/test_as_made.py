"""A lab makes a design that is not quite the one asked for."""

import re
import warnings

import pytest

import mvmads as mv
from tests.bracket import SPACE

MIX = {"grams": mv.Real(0, 10), "minutes": mv.Real(0, 10)}


def taste(x):
    return (x["grams"] - 3.14) ** 2 + (x["minutes"] - 7) ** 2


def weigh(optimizer):
    """Tell the next trial as a scale with steps of 0.1 g makes it, and return what was asked for."""
    (trial,) = optimizer.ask()
    made = {"grams": round(trial.x["grams"], 1)}
    assert optimizer.tell(trial, taste(trial.x | made), x=made).x == trial.x | made
    return trial.x


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_the_search_goes_on_from_the_designs_as_made(method):
    optimizer, asked = mv.Optimizer(MIX, max_evals=150, seed=0, method=method), []
    while not optimizer.done:
        asked.append(str(weigh(optimizer)))
    assert optimizer.result().x == {"grams": 3.1, "minutes": pytest.approx(7, abs=0.05)}
    assert len(set(asked)) == len(asked)


def test_a_restart_after_every_tell_gives_the_unbroken_run(journal):
    unbroken = mv.Optimizer(MIX, seed=0)
    for _ in range(15):
        with mv.Optimizer(MIX, seed=0, journal=journal) as optimizer:
            assert weigh(optimizer) == weigh(unbroken)
    assert mv.read_journal(journal).history == unbroken.result().history


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_design_may_be_made_with_another_structure(method):
    optimizer = mv.Optimizer(SPACE, max_evals=80, seed=0, method=method)
    while not optimizer.done:
        (trial,) = optimizer.ask()
        x = trial.x | ({"process": "forged", "layers": trial.x["layers"][1:]} if trial.id % 3 == 2 else {})
        optimizer.tell(trial, 100 - trial.id + sum(layer["thickness"] for layer in x["layers"]) / 50, x=x)
    assert all("porosity" not in each.x for each in optimizer.result().history[2::3])


@pytest.mark.parametrize(("x", "cause"), [({"grams": 11}, "grams"), ({"gram": 1}, "gram"), ({"grams": 1}, "feasible")])
def test_a_design_that_cannot_be_used_leaves_its_trial_pending(x, cause):
    optimizer = mv.Optimizer(MIX, feasible=lambda x: x["grams"] > 2)
    (trial,) = optimizer.ask()
    with pytest.raises(mv.MvmadsError, match=cause):
        optimizer.tell(trial, 1, x=x)
    assert optimizer.pending == [trial]


def test_an_edit_of_the_trial_gets_a_warning_unless_it_is_told():
    optimizer = mv.Optimizer(MIX, x0=[{"grams": 1}, {"grams": 2}], batch_size=2)
    first, second = optimizer.ask()
    first.x["grams"] = second.x["grams"] = 4
    with pytest.warns(mv.MvmadsWarning, match="x=trial.x"):
        assert optimizer.tell(first, 1).x["grams"] == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert optimizer.tell(second, 1, x=second.x).x["grams"] == 4


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", ["auto", "mvmads"])
@pytest.mark.parametrize("times", [1, 99])
def test_a_replaced_design_is_offered_once_more(method, asynchronous, times):
    space = {"n": mv.Integer(0, 12), "hot": mv.Categorical([False, True])}
    optimum, offers = {"n": 3, "hot": False}, 0
    optimizer = mv.Optimizer(space, max_evals=60, seed=0, method=method, asynchronous=asynchronous)
    while not optimizer.done:
        for trial in optimizer.ask(1):
            offers += trial.x == optimum
            x = trial.x | {"hot": True} if trial.x == optimum and offers <= times else trial.x
            optimizer.tell(trial, abs(x["n"] - 3) + 5 * x["hot"], x=x)
    assert offers == 2
    assert (optimizer.result().x == optimum) == (times == 1)


def test_a_design_that_is_made_later_by_chance_gets_its_own_value():
    optimizer = mv.Optimizer({"n": mv.Integer(0, 9)}, x0=[{"n": 0}, {"n": 1}], batch_size=2, method="mvmads")
    first, second = optimizer.ask()
    optimizer.tell(first, 1, x={"n": 5})
    optimizer.tell(second, 9, x={"n": 0})
    while not optimizer.done:
        for trial in optimizer.ask():
            assert trial.x != {"n": 0}
            optimizer.tell(trial, 9)


@pytest.mark.parametrize("change", [{"batch_size": 2}, {"asynchronous": True}])
@pytest.mark.parametrize("has_slots", [True, False])
def test_pending_trials_keep_their_slots_when_the_run_resumes_in_another_way(journal, change, has_slots):
    with mv.Optimizer(MIX, batch_size=4, journal=journal, seed=0) as optimizer:
        assert [trial.slot for trial in optimizer.ask()] == [0, 1, 2, 3]
    if not has_slots:  # as earlier releases wrote it
        journal.write_text(re.sub(r'"slot": \d+, ', "", journal.read_text()))
    with mv.Optimizer(MIX, journal=journal, **change) as optimizer:
        optimizer.ask(2)
        assert [trial.slot for trial in optimizer.pending] == [trial.id for trial in optimizer.pending]

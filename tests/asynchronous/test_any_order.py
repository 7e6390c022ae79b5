"""An asynchronous `Optimizer` under arrivals in any order."""

import json
import random
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.bracket import SPACE, cost

PLANE = {"a": mv.Real(-4, 4), "b": mv.Real(-4, 4)}
NOISE = random.Random(0)
GRID = {"n": mv.Integer(0, 4), "label": mv.Categorical(["p", "q", "r"])}


def bowl(x):
    return (x["a"] - 1.2345) ** 2 + 3 * (x["b"] + 0.777) ** 2


def bracket(x):
    return None if x["bolts"] == 8 else cost(x)


def on_grid(x):
    return abs(x["n"] - 3) + "qpr".index(x["label"])


def drive(new, objective, seed, *, workers=4, reopens=0.0, hangs=lambda trial: False):
    """Keep `workers` trials pending and tell one at random, until only those that hang are left."""
    order, kills, optimizer = random.Random(seed), random.Random(seed), new()
    while not optimizer.done:
        optimizer.ask(workers - len(optimizer.pending))
        if kills.random() < reopens:
            pending = [(trial.id, trial.x, trial.slot) for trial in optimizer.pending]
            optimizer.close()
            optimizer = new()
            assert [(trial.id, trial.x, trial.slot) for trial in optimizer.pending] == pending
            optimizer.ask(workers - len(optimizer.pending))
        if not (ready := [trial for trial in optimizer.pending if not hangs(trial)]):
            break
        for trial in order.sample(ready, min(len(ready), order.choice([1, 1, 1, 3]))):
            optimizer.tell(trial, objective(trial.x))
    return optimizer


def course(result):
    return [(each.id, each.x, each.fun, each.step, each.iteration, each.frame_size) for each in result.history]


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.integers(0, 10_000),
    st.integers(2, 9),
    st.sampled_from(["auto", "mvmads", "ltmads-n+1"]),
    st.sampled_from([(SPACE, bracket), (PLANE, bowl), (GRID, on_grid)]),
)
def test_a_reopened_run_goes_on_as_an_unbroken_one(seed, workers, method, problem):
    space, objective = problem
    options = {"asynchronous": True, "seed": seed, "method": method, "max_evals": 40}
    unbroken = drive(lambda: mv.Optimizer(space, **options), objective, seed, workers=workers).result()
    with tempfile.TemporaryDirectory() as folder, mock.patch("os.fsync"):
        path = Path(folder) / "run.jsonl"
        optimizer = drive(
            lambda: mv.Optimizer(space, journal=path, **options), objective, seed, workers=workers, reopens=0.1
        )
        optimizer.close()
        assert course(optimizer.result()) == course(unbroken) == course(mv.read_journal(path))
        assert mv.read_journal(path).best.id == unbroken.best.id
        assert sum(json.loads(line)["type"] == "start" for line in path.read_text().splitlines()) == 1
    assert len({repr(each.x) for each in unbroken.history}) == unbroken.nfev
    assert unbroken.fun == 0 if space is GRID else unbroken.nfev == 40


@pytest.mark.parametrize(
    ("options", "objective"),
    [
        ({"goals": [mv.Goal("f"), mv.Goal("g")]}, lambda x: [bowl(x), x["a"] ** 2]),
        ({"noisy": True}, lambda x: bowl(x) + NOISE.random()),
    ],
)
def test_other_schedules_give_what_is_asked_and_resume_exactly(journal, options, objective):
    for _ in range(4):
        with mv.Optimizer(PLANE, asynchronous=True, max_evals=200, seed=0, journal=journal, **options) as optimizer:
            for _ in range(3):
                trials = optimizer.ask(10)
                assert len(trials) == 10
                for trial in trials[:0:-1]:
                    optimizer.tell(trial, objective(trial.x))
    assert journal.read_text().count('"start", "run"') == 1


def test_a_run_resumes_exactly_after_requests_that_found_no_design(journal):
    def new(**more):
        return mv.Optimizer(GRID, asynchronous=True, seed=0, max_evals=99, **more)

    unbroken = drive(new, on_grid, 0, workers=6).result()
    assert course(drive(lambda: new(journal=journal), on_grid, 0, workers=6, reopens=1).result()) == course(unbroken)
    assert (unbroken.stop, unbroken.nfev) == (mv.Stop.EXHAUSTED, 15)
    assert journal.read_text().count('"start", "run"') == 1


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_ask_gives_as_many_as_are_wanted_while_the_budget_lasts(method):
    optimizer = mv.Optimizer(SPACE, asynchronous=True, method=method, max_evals=130, seed=0)
    trials = optimizer.ask(20)
    for trial in trials[5:15]:
        optimizer.tell(trial, bracket(trial.x))
    later = [optimizer.ask(count) for count in (100, 100, 1)]
    assert [len(trials), *map(len, later)] == [20, 100, 10, 0]
    assert len({repr(trial.x) for trial in trials + later[0] + later[1]}) == 130
    assert sorted(trial.slot for trial in optimizer.pending) == list(range(120))
    assert not optimizer.done


def test_ask_gives_the_whole_of_a_small_space():
    assert len(mv.Optimizer(GRID, asynchronous=True).ask(50)) == 15


@pytest.mark.parametrize("method", ["auto", "mvmads", "gps-2n"])
def test_one_worker_makes_the_same_run_as_batches_of_one(method):
    options = {"method": method, "seed": 1, "max_evals": 60}
    assert course(mv.minimize(bowl, PLANE, asynchronous=True, **options)) == course(mv.minimize(bowl, PLANE, **options))


@pytest.mark.parametrize("method", ["auto", "mvmads", "gps-2n"])
@pytest.mark.parametrize("hung", [0, 6, 17])
def test_a_trial_that_hangs_holds_up_nothing(method, hung):
    def new():
        return mv.Optimizer(PLANE, asynchronous=True, method=method, target=1e-6, max_evals=600, seed=0)

    assert drive(new, bowl, 0, hangs=lambda trial: trial.id == hung).result().stop is mv.Stop.TARGET


def test_the_mesh_waits_for_the_last_poll_point_and_a_late_gain_is_followed():
    """Only a well around one point of the first poll is better than the start, and its floor is elsewhere."""
    optimizer = mv.Optimizer(PLANE, x0={"a": 0, "b": 0}, asynchronous=True, method="gps-2n", seed=0)
    optimizer.tell(optimizer.ask(1)[0], 0.0)
    (held,) = optimizer.ask(1)

    def well(x):
        square = (x["a"] - held.x["a"] - 0.01) ** 2 + (x["b"] - held.x["b"]) ** 2
        return square - 1 if square < 0.01 else x["a"] ** 2 + x["b"] ** 2

    told = [optimizer.tell(trial, 1.0) for _ in range(200) for trial in optimizer.ask(1)]
    assert len(told) == 200
    assert {each.frame_size for each in told} == {1.0}
    optimizer.tell(held, well(held.x))
    result = drive(lambda: optimizer, well, 0).result()
    assert (result.stop, result.fun) == (mv.Stop.CONVERGED, pytest.approx(-1, abs=1e-12))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.integers(2, 6), st.sampled_from(["auto", "mvmads"]))
def test_a_converged_run_has_evaluated_every_neighbor_of_its_best_design(seed, workers, method):
    def rough(x):
        return random.Random(f"{seed} {x}").random()

    space = {"i": mv.Integer(0, 30), "j": mv.Integer(0, 30), "label": mv.Categorical(["p", "q"])}
    result = drive(
        lambda: mv.Optimizer(space, asynchronous=True, method=method, seed=seed), rough, seed, workers=workers
    ).result()
    x, seen = result.x, [each.x for each in result.history]
    around = [x | {name: x[name] + step} for name in "ij" for step in (-1, 1) if 0 <= x[name] + step <= 30]
    assert result.stop is mv.Stop.CONVERGED
    assert all(each in seen for each in [*around, x | {"label": "p"}, x | {"label": "q"}])


@pytest.mark.parametrize("change", [{"seed": 5}, {"asynchronous": False}, {"method": "mvmads"}])
def test_a_journal_that_cannot_be_replayed_keeps_its_evaluations_and_pending_trials(journal, change):
    options = {"asynchronous": True, "seed": 0, "max_evals": 30, "journal": journal, "batch_size": 4}
    with mv.Optimizer(PLANE, **options) as optimizer:
        for _ in range(5):
            trial, _ = optimizer.ask(2)
            optimizer.tell(trial, bowl(trial.x))
        before, pending = optimizer.result().history, [(trial.id, trial.x) for trial in optimizer.pending]
    result = drive(lambda: mv.Optimizer(PLANE, **options | change), bowl, 0, workers=6, reopens=0.3).result()
    designs = {each.id: each.x for each in result.history}
    assert all(designs[id] == x for id, x in [*pending, *((each.id, each.x) for each in before)])
    assert len({repr(x) for x in designs.values()}) == result.nfev == 30
    assert journal.read_text().count('"start", "run"') == 2


def test_a_journal_of_batches_goes_on_asynchronously_and_then_stays_so(journal):
    first = mv.minimize(bowl, PLANE, max_evals=10, batch_size=3, journal=journal)
    mv.minimize(bowl, PLANE, max_evals=14, asynchronous=True, journal=journal)
    with mv.Optimizer(PLANE, journal=journal) as optimizer:
        assert course(optimizer.result())[:10] == course(first)
        assert [trial.id for trial in optimizer.ask(9)] == list(range(14, 23))


def test_a_design_may_be_told_as_it_was_made(journal):
    with mv.Optimizer(PLANE, asynchronous=True, journal=journal) as optimizer:
        for _ in range(10):
            for trial in optimizer.ask(3)[1:]:
                optimizer.tell(trial, bowl(made := {name: round(v, 1) for name, v in trial.x.items()}), x=made)
    with mv.Optimizer(PLANE, journal=journal) as optimizer:
        assert (optimizer.result().nfev, len(optimizer.pending), len(optimizer.ask(3))) == (20, 10, 3)
    assert journal.read_text().count('"start", "run"') == 1

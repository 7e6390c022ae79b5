"""``asynchronous=True`` through `minimize`, `Problem` and the command line."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mvmads as mv
from mvmads.cli import main
from mvmads.study.idleness import Idleness
from tests.bracket import SPACE, cost, run

LINE = {"a": mv.Real(0, 1)}


def test_the_others_go_on_and_are_called_back_while_the_first_design_hangs():
    released, order = threading.Event(), []

    def objective(x):
        assert mv.current_trial().id or released.wait(60)
        return cost(x)

    def callback(evaluation):
        order.append(evaluation.id)
        if len(order) == 29:
            released.set()

    with ThreadPoolExecutor(3) as pool:
        result = mv.Problem(objective, SPACE).minimize(workers=pool, asynchronous=True, max_evals=30, callback=callback)
    assert order[-1] == 0
    assert [each.id for each in result.history] == list(range(30))


def test_unfinished_designs_come_first_on_resuming(journal):
    with mv.Optimizer(SPACE, asynchronous=True, method="mvmads", seed=3, max_evals=30, journal=journal) as optimizer:
        trials = optimizer.ask(6)
        for trial in trials[::2]:
            optimizer.tell(trial, 50.0)
    result, calls = run(journal)
    assert calls[:3] == [trial.x for trial in trials[1::2]]
    assert (len(calls), result.nfev) == (27, 30)


@pytest.mark.parametrize("change", [{"space": {"a": mv.Real(0, 0.5)}}, {"feasible": lambda x: x["a"] < 0.5}])
def test_an_unfinished_design_that_no_longer_fits_is_dropped(journal, change):
    options = {"space": LINE, "asynchronous": True, "journal": journal, "max_evals": 9}
    with pytest.raises(ZeroDivisionError):
        mv.minimize(lambda x: 1 / (x["a"] - 0.75), x0=[{"a": 0.25}, {"a": 0.75}], **options)
    for budget in (5, 9):
        result = mv.minimize(lambda x: x["a"], method="mvmads", **options | change | {"max_evals": budget})
    assert max(each.x["a"] for each in result.history) <= 0.5
    assert [each.id for each in result.history[:3]] == [0, 2, 3]


def test_workers_that_join_a_cluster_are_used_and_those_that_leave_are_let_go():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    after_leaving = []

    def objective(x):
        time.sleep(0.1)
        return mv.Outcome(x["a"], info=mv.current_trial().slot)

    def callback(evaluation):
        if evaluation.id == 0:
            cluster.scale(3)
        elif after_leaving or evaluation.info == 2:
            cluster.scale(1)
            after_leaving.append(evaluation.info)
        return after_leaving[-5:] == [0] * 5

    with (
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = mv.minimize(objective, LINE, workers=client, asynchronous=True, max_time=90, callback=callback)
    assert result.stop is mv.Stop.CALLBACK
    assert not any(each.error for each in result.history)


def test_timeouts_and_retries_work_in_processes(tmp_path):
    def objective(x):
        id = mv.current_trial().id
        if id == 2 and not (tried := Path(tmp_path, "tried")).exists():
            return tried.touch()
        time.sleep(600 * (id == 1))
        return x["a"]

    result = mv.minimize(objective, LINE, workers=2, asynchronous=True, timeout=1.5, retries=1, max_evals=12)
    assert [each.id for each in result.history if each.error] == [1]
    assert result.nfev == 12


def test_a_given_batch_size_limits_how_many_run_at_once():
    slots = set()

    def objective(x):
        slots.add(mv.current_trial().slot)
        return x["a"]

    with ThreadPoolExecutor(6) as pool:
        mv.minimize(objective, LINE, workers=pool, batch_size=2, asynchronous=True, max_evals=20)
    assert slots == {0, 1}


def test_goals_structure_constraints_and_a_search_of_ones_own_work_together():
    class Plugin:
        evaluated = 0

        @mv.hookimpl
        def mvmads_searches(self):
            def even(state):
                yield [{"shares": [1 / 3] * 3}]

            return {"even": lambda: even}

        @mv.hookimpl
        def mvmads_evaluated(self):
            self.evaluated += 1

    def objective(x):
        first, second, _ = x["shares"]
        return mv.Outcome([first, (1 - first) ** 2 + second], constraints=[0.1 - second])

    space, plugin = {"shares": mv.Repeat(mv.Real(0, 1), 3, 3, total=1)}, Plugin()
    options = {"method": mv.Method.named("auto", searches=["even", "quadratic"]), "plugins": [plugin], "seed": 0}
    with ThreadPoolExecutor(4) as pool:
        goals = [mv.Goal("f"), mv.Goal("g")]
        result = mv.minimize(objective, space, goals=goals, workers=pool, asynchronous=True, max_evals=60, **options)
    assert plugin.evaluated == result.nfev == 60
    assert all(sum(each.x["shares"]) == pytest.approx(1) for each in result.history)
    assert len(result.front) > 1


def test_the_command_line_has_the_option(tmp_path, journal):
    study = tmp_path / "study.py"
    study.write_text("import mvmads as mv\nproblem = mv.Problem(lambda x: x['a'], {'a': mv.Real(0, 1)})\n")
    assert main(["run", str(study), "--asynchronous", "--max-evals", "3", "--journal", str(journal)]) == 0
    start, *lines = map(json.loads, journal.read_text().splitlines())
    assert (start["version"], start["requires"]) == (2, ["asynchronous"])
    assert [line["type"] for line in lines] == ["ask", "evaluation"] * 3 + ["end"]


def test_the_option_must_be_true_or_false():
    with pytest.raises(mv.UsageError, match="asynchronous"):
        mv.Optimizer(LINE, asynchronous="yes")


@pytest.mark.parametrize(
    ("workers", "times", "idle"),
    [(4, [1, 1, 1, 7], "64%"), (4, [3, 3, 3, 4], ""), (1, [1, 1, 1, 7], ""), (4, [1e-4, 1e-4, 1e-4, 1e-3], "")],
)
def test_idle_time_is_the_share_of_a_batch_in_which_workers_wait(workers, times, idle):
    idleness = Idleness()
    for _ in range(3):
        idleness.begin_batch(workers)
        for seconds in times:
            idleness.add(seconds)
    assert idle in idleness.hint() if idle else not idleness.hint()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_run_in_batches_names_the_option_when_its_workers_were_idle(asynchronous):
    def objective(x):
        time.sleep(0.4 * (mv.current_trial().id == 0))
        return x["a"]

    with ThreadPoolExecutor(8) as pool:
        result = mv.minimize(objective, LINE, workers=pool, asynchronous=asynchronous, max_evals=8)
    assert ("asynchronous=True" in result.message) is not asynchronous

import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

import mvmads as mv
from tests.bracket import SPACE, cost, run
from tests.programs import python

DIGIT = {"n": mv.Integer(0, 9)}


def starts(count):
    return {"x0": [{"n": n} for n in range(count)], "max_evals": count, "method": "mvmads"}


def test_a_closure_runs_in_parallel_and_gets_the_very_labels(tmp_path, wait_until):
    fast = object()

    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        while len(list(tmp_path.iterdir())) < 2:  # neither worker can finish alone
            time.sleep(0.005)
        return mv.Outcome(x["n"] + (x["mode"] is not fast), info=threading.Lock())

    result = mv.minimize(objective, DIGIT | {"mode": mv.Categorical([fast])}, workers=2, timeout=120, **starts(2))
    assert [each.fun for each in result.history] == [0, 1]
    assert result.x["mode"] is fast
    assert "lock" in result.best.info


def test_the_order_in_which_evaluations_finish_changes_nothing():
    def jittered(x):
        time.sleep(random.random() / 200)
        return cost(x)

    order = []
    with ThreadPoolExecutor(4) as threads:
        options = {"max_evals": 30, "seed": 3, "method": "mvmads", "callback": lambda each: order.append(each.id)}
        assert mv.minimize(jittered, SPACE, workers=threads, **options) == run(batch_size=4)[0]
        assert threads.submit(int).result() == 0
    assert order == list(range(30))


@pytest.mark.parametrize("budget", [1, 7])
def test_max_evals_is_exact_with_four_workers(budget):
    with ThreadPoolExecutor(4) as threads:
        assert len(run(workers=threads, max_evals=budget)[1]) == budget


def test_a_callback_lets_evaluations_in_flight_end_and_starts_no_more():
    with ThreadPoolExecutor(4) as threads:
        result, calls = run(workers=threads, callback=lambda each: each.id == 1)
    assert (result.nfev, len(calls), result.stop) == (5, 5, mv.Stop.CALLBACK)


def test_a_crash_and_a_hang_cost_one_evaluation_each_and_leave_no_process(tmp_path, wait_for_end_of):
    def objective(x):
        if x["n"] < 2:
            child = subprocess.Popen(python("time.sleep(600)"), start_new_session=x["n"] == 1)
            (tmp_path / str(x["n"])).write_text(f"{os.getpid()} {child.pid}")
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            child.wait() if x["n"] else os.kill(os.getpid(), 9)
        return x["n"]

    crashed, hung, *others = mv.minimize(objective, DIGIT, workers=2, batch_size=4, timeout=3, **starts(4)).history
    assert f"crashed with {'exit status 9' if sys.platform == 'win32' else 'signal SIGKILL'}" in crashed.error
    assert "timeout" in hung.error
    assert [each.fun for each in others] == [2, 3]
    wait_for_end_of(pid for name in "01" for pid in (tmp_path / name).read_text().split())


def test_timeout_works_without_workers():
    (evaluation,) = mv.minimize(lambda x: time.sleep(600), DIGIT, timeout=0.05, max_evals=1).history
    assert evaluation.error == "timeout: killed after 0.05 s"


def test_a_timeout_that_an_executor_cannot_enforce_is_refused():
    with ThreadPoolExecutor(2) as threads, pytest.raises(mv.UsageError, match="cannot be enforced"):
        run(workers=threads, timeout=10)


@pytest.mark.parametrize(("retries", "expected"), [(0, [None, None]), (1, [None, None]), (2, [0, 1]), (9, [0, 1])])
def test_retries_are_extra_attempts_that_cost_no_budget(retries, expected):
    calls = []

    def flaky(x):
        calls.append(x["n"])
        return x["n"] if calls.count(x["n"]) == 3 else None

    result = mv.minimize(flaky, DIGIT, retries=retries, **starts(2))
    assert [None if each.error else each.fun for each in result.history] == expected
    assert len(calls) == 2 * min(retries + 1, 3)


def test_a_crash_is_retried_in_a_new_worker(tmp_path):
    def objective(x):
        if not (tmp_path / "tried").exists():
            (tmp_path / "tried").touch()
            os._exit(3)
        return 1.0

    assert mv.minimize(objective, DIGIT, workers=1, retries=1, max_evals=1).fun == 1.0


def test_an_exception_in_a_worker_is_caught_or_propagates_with_its_traceback():
    def objective(x):
        return {0: 1.0}[x["n"]] if x["n"] < 2 else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        mv.minimize(objective, DIGIT, workers=1, catch=KeyError, **starts(4))
    assert "in objective" in caught.value.__notes__[0]
    assert caught.value.__notes__[1] == "At the design {'n': 2}"
    assert [each.error for each in caught.value.mvmads_result.history] == [None, "KeyError: 1"]


def test_an_objective_that_cannot_reach_a_worker_is_an_error_and_not_a_failed_evaluation():
    class Unloadable:
        def __call__(self, x):
            return 0

        def __reduce__(self):
            return __import__, ("a_module_that_workers_lack",)

    lock = threading.Lock()
    with pytest.raises(mv.UsageError, match="cannot be pickled"):
        mv.minimize(lambda x: lock.locked(), DIGIT, workers=2)
    with pytest.raises(mv.MvmadsError, match=r"cannot load the objective.*a_module_that_workers_lack"):
        mv.minimize(Unloadable(), DIGIT, workers=1)


def test_a_broken_pool_marks_no_design_as_failed():
    with loky.ProcessPoolExecutor(1) as pool, pytest.raises(mv.MvmadsError, match="executor broke") as caught:
        mv.minimize(lambda x: x["n"] and os._exit(1), DIGIT, workers=pool, **starts(3))
    assert [each.fun for each in caught.value.mvmads_result.history] == [0]


def test_more_workers_than_the_recorded_batch_size_get_a_warning(journal):
    run(journal, max_evals=3)
    with ThreadPoolExecutor(4) as threads, pytest.warns(mv.MvmadsWarning, match="workers idle"):
        assert run(journal, workers=threads)[0] == run()[0]

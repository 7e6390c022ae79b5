"""A real scheduler and real workers on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import pytest

import mvmads as mv
from mvmads.cli import main
from mvmads.workers.cluster import _verdict
from tests.bracket import SPACE, run
from tests.programs import python

distributed = pytest.importorskip("distributed")
DIGIT = {"n": mv.Integer(0, 9)}


@pytest.fixture
def client(tmp_path, wait_until):
    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", tmp_path / "scheduler.json"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))

    processes = []
    root = str(Path(__file__).parents[2])
    environment = os.environ | {"PYTHONPATH": root, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    try:
        start("scheduler", "--port", "0")
        wait_until((tmp_path / "scheduler.json").exists)
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1")
        with distributed.Client(
            scheduler_file=tmp_path / "scheduler.json", set_as_default=False, timeout=120
        ) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(client, tmp_path):
    unbroken, calls = run(batch_size=2)

    def objective(x):
        from tests.bracket import cost

        if x == calls[12] and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), 9)
        return cost(x)

    assert (
        mv.minimize(objective, SPACE, workers=client.get_executor(), max_evals=30, seed=3, method="mvmads") == unbroken
    )
    assert len(client.nthreads()) == 1

    # The command line, on what is left of the cluster. A retry must not be answered from Dask's cache.
    (folder := tmp_path / "elsewhere").mkdir()
    (folder / "study.py").write_text(
        "import os, mvmads as mv\n"
        "def objective(x):\n"
        "    return os.getpid() if os.path.exists('tried') else open('tried', 'w').close()\n"
        "problem = mv.Problem(objective, {'n': mv.Integer(0, 9)}, max_evals=1)\n"
    )
    command = [sys.executable, "-m", "mvmads", "run", "study.py", "--json", "--retries", "1"]
    printed = subprocess.check_output([*command, "--scheduler", client.scheduler.address], cwd=folder)
    assert [json.loads(printed)["fun"]] == list(client.run(os.getpid).values())


def test_a_design_that_dask_gives_up_on_is_one_failed_evaluation():
    class GivingUp(Executor):
        def submit(self, function, *arguments):
            (future := Future()).set_exception(distributed.KilledWorker("task", mock.Mock(address="worker"), 3))
            return future

    result = mv.minimize(abs, SPACE, workers=GivingUp(), batch_size=1, max_evals=2)
    assert [each.error.startswith("the worker crashed") for each in result.history] == [True, True]


def test_a_design_that_shared_a_worker_with_a_crash_is_evaluated_again_alone():
    class OneWorker(Executor):
        """Gives up on all that it holds, once it holds both designs or the one that crashes."""

        def __init__(self):
            self.held = []

        def submit(self, function, trial):
            self.held.append((future := Future(), trial))
            if len(self.held) == 2 or trial.id in seen:
                crashes = any(each.x["n"] == 0 for _, each in self.held)
                error = distributed.KilledWorker("task", mock.Mock(address="worker"), 3)
                while self.held:
                    waiting, each = self.held.pop()
                    waiting.set_exception(error) if crashes else waiting.set_result(function(each))
            seen.add(trial.id)
            return future

    seen = set()
    starts = {"x0": [{"n": 0}, {"n": 1}], "max_evals": 2, "batch_size": 2}
    result = mv.minimize(lambda x: x["n"], DIGIT, workers=OneWorker(), **starts)
    assert [bool(each.error) for each in result.history] == [True, False]


@pytest.fixture
def small_cluster(tmp_path):
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_that_joins_gets_a_design_and_a_slot(small_cluster, tmp_path, wait_until):
    def objective(x):
        (tmp_path / f"slot {mv.current_trial().slot}").touch()
        deadline = time.monotonic() + 60
        while not (tmp_path / "slot 1").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return mv.current_trial().slot

    starts = {"x0": [{"n": 0}, {"n": 1}], "max_evals": 2, "batch_size": 2}
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(mv.minimize, objective, DIGIT, workers=small_cluster, **starts)
        wait_until((tmp_path / "slot 0").exists)
        small_cluster.cluster.scale(2)
        assert [each.fun for each in run.result().history] == [0, 1]


def test_max_time_keeps_what_is_running_and_ends_the_wait_for_an_empty_cluster(small_cluster, monkeypatch, wait_until):
    monkeypatch.setattr("mvmads.workers.cluster._INTERVAL", 0.1)
    options = {"workers": small_cluster, "batch_size": 2, "max_time": 0.3, "method": "mvmads"}
    assert mv.minimize(lambda x: time.sleep(3) or 1, DIGIT, **options).nfev == 1
    small_cluster.cluster.scale(0)
    wait_until(lambda: not small_cluster.nthreads())
    result = mv.minimize(lambda x: 1, DIGIT, **options)
    assert (result.nfev, result.stop) == (0, mv.Stop.MAX_TIME)


def test_a_program_on_the_cluster_ends_with_the_run(small_cluster, tmp_path, wait_until, wait_for_end_of):
    small_cluster.cluster.scale(2)
    wait_until(lambda: len(small_cluster.nthreads()) == 2)
    code = "open('p', 'w').write(str(os.getpid())); os.replace('p', sys.argv[1]); time.sleep(600)"
    program = mv.Command(python(code, str(tmp_path / "pid")), scratch=tmp_path)

    def objective(x):
        while x["n"] and not (tmp_path / "pid").exists():
            time.sleep(0.01)
        return 1 / 0 if x["n"] else program(x)

    with pytest.raises(ZeroDivisionError):
        mv.minimize(objective, DIGIT, x0=[{"n": 0}, {"n": 1}], workers=small_cluster)
    wait_for_end_of([(tmp_path / "pid").read_text()])


def test_a_cluster_that_is_known_by_its_address_grows_from_zero_to_a_whole_batch(small_cluster, tmp_path, wait_until):
    (tmp_path / "growing.py").write_text(
        "import pathlib, time, mvmads as mv\n"
        "def objective(x):\n"
        "    pathlib.Path(__file__ + str(mv.current_trial().id)).touch()\n"
        "    deadline = time.monotonic() + 60\n"
        "    while x['n'] == 2 and not pathlib.Path(__file__ + '3').exists():\n"
        "        assert time.monotonic() < deadline, 'no second design came'\n"
        "        time.sleep(0.01)\n"
        "    time.sleep(1.1 * (x['n'] == 0))  # until the run has seen the first worker\n"
        "    return x['n']\n"
        "problem = mv.Problem(objective, {'n': mv.Integer(0, 9)}, x0=[{'n': n} for n in range(4)], max_evals=4)\n"
    )
    cluster = small_cluster.cluster
    cluster.scale(0)
    wait_until(lambda: not small_cluster.nthreads())
    command = ["run", str(tmp_path / "growing.py"), "--batch-size", "2", "--scheduler", cluster.scheduler_address]
    with ThreadPoolExecutor(1) as thread:
        ended = thread.submit(main, [*command, "--max-time", "100"])
        for workers, is_due in enumerate([lambda: True, (tmp_path / "growing.py2").exists]):
            wait_until(lambda: is_due() and len(cluster.scheduler.tasks) > workers)  # noqa: B023
            cluster.scale(workers + 1)  # as an adaptive cluster does, only for a task that waits
        assert ended.result() == 0


@pytest.mark.parametrize(
    ("nanny", "evaluated", "attempts", "cause"),
    [("alive", 9, 1, "crashed"), ("none", 9, 1, "crashed"), ("gone", 0, 3, "more time"), ("gone", 9, 6, None)],
)
def test_a_suspect_is_not_blamed_for_jobs_that_were_due_to_end(
    nanny, evaluated, attempts, cause, small_cluster, monkeypatch
):
    def verdicts(address):
        real = distributed.get_worker()
        worker = mock.Mock(nanny=address, rpc=real.rpc, loop=real.loop, state=mock.Mock(executed_count=evaluated))
        return [_verdict("design", worker) for _ in range(attempts + 1)]

    monkeypatch.setattr("mvmads.workers.cluster.GRACE", 0)
    monkeypatch.setattr("mvmads.workers.cluster._LONG_WAIT", 0.05 if nanny == "gone" else 60)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        addresses = {"alive": small_cluster.scheduler.address, "gone": f"tcp://127.0.0.1:{dead.getsockname()[1]}"}
        *earlier, last = small_cluster.submit(verdicts, addresses.get(nanny)).result()
    assert earlier == [None] * attempts
    assert cause in last if cause else last is None

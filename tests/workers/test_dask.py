"""A real scheduler and real workers on the loopback interface."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future
from pathlib import Path
from unittest import mock

import pytest

import mvmads as mv
from tests.bracket import SPACE, run

distributed = pytest.importorskip("distributed")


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
            os.kill(os.getpid(), signal.SIGKILL)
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

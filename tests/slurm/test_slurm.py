"""A real Slurm and dask-jobqueue. `make test-slurm` starts that Slurm; these tests use no other."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import mvmads as mv

pytestmark = [
    pytest.mark.skipif("MVMADS_OWN_SLURM" not in os.environ, reason="see make test-slurm"),
    pytest.mark.filterwarnings("ignore:Couldn't detect a suitable IP address"),  # there is only the loopback interface
]

MANUAL = Path(__file__).parents[2] / "docs" / "long-runs.md"
# Like mpirun, it answers SIGTERM with an ordinary failure. A design waits for as long as a file holds it back.
SOLVER = """
import os, pathlib, signal, sys, time
signal.signal(signal.SIGTERM, lambda *_: os._exit(1))
here, n = pathlib.Path(__file__).parent, sys.argv[1]
with open(here / "begun", "a") as log:
    print(n, os.environ["SLURM_JOB_ID"], os.getpid(), file=log)
time.sleep(0.5)
while (here / f"hold-{n}").exists():
    time.sleep(0.05)
print(10 + int(n))
"""
STUDY = """
import sys, mvmads as mv
cost, space = mv.Command([sys.executable, "-S", "solver.py", "{{n}}"]), {"n": mv.Integer(0, 7)}
problem = mv.Problem(cost, space, x0=[{"n": n} for n in range(8)], max_evals=8)
"""
RUN = [sys.executable, "-m", "mvmads", "run", "study.py", "--journal", "run.jsonl"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch, wait_until):
    monkeypatch.chdir(tmp_path)
    Path("solver.py").write_text(SOLVER)
    Path("study.py").write_text(STUDY)
    Path("begun").touch()
    yield
    subprocess.run(["scancel", "--me"], check=True)
    wait_until(lambda: not jobs())


def jobs():
    return subprocess.check_output(["squeue", "--noheader", "--format", "%T"], text=True).split()


def attempts(n):
    """The job and the pid of each attempt at a design."""
    lines = map(str.split, Path("begun").read_text().splitlines())
    return [line[1:] for line in lines if line[0] == str(n)]


def assert_all_succeeded_once():
    history = mv.read_journal("run.jsonl").history
    assert sorted((each.x["n"], each.fun, each.error) for each in history) == [(n, 10 + n, None) for n in range(8)]


def recipe():
    """The manual's program, word for word."""
    (block,) = [each for each in re.findall(r"```py\n(.*?)```", MANUAL.read_text(), re.DOTALL) if "SLURM" in each]
    Path("driver.py").write_text(STUDY + block)
    return [sys.executable, "driver.py"]


@contextmanager
def adaptive_cluster(most, walltime="1:00:00", patience="1s"):
    """A job whose worker has been gone for `patience` is cancelled and replaced."""
    import dask
    from dask_jobqueue import SLURMCluster

    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": patience}),
        SLURMCluster(cores=1, processes=1, memory="4GB", walltime=walltime) as cluster,
    ):
        cluster.adapt(maximum_jobs=most)
        yield cluster


@contextmanager
def running(command):
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_manuals_recipe_grows_from_zero_with_jobs_that_queue(wait_until):
    holds = [Path(f"hold-{n}") for n in range(8)]
    for each in holds:
        each.touch()
    with running(recipe()) as driver:
        wait_until(lambda: jobs().count("RUNNING") == 2 and "PENDING" in jobs())
        wait_until(lambda: len({job for n in range(8) for job, _ in attempts(n)}) == 2)
        for each in holds:
            each.unlink()
        assert driver.wait(300) == 0
    assert_all_succeeded_once()
    wait_until(lambda: not jobs())


def test_a_driver_that_is_killed_leaves_no_job_and_resumes(wait_until, wait_for_end_of):
    def recorded():
        return [each.x["n"] for each in mv.read_journal("run.jsonl").history] if attempts(0) else []

    Path("hold-0").touch()
    with running(recipe()):
        wait_until(lambda: len(recorded()) >= 3)
    wait_for_end_of(pid for _, pid in attempts(0))
    subprocess.run(["scancel", "--me", "--state=PENDING"], check=True)  # each would wait a minute for its scheduler
    wait_until(lambda: not jobs())
    before = {n: attempts(n) for n in recorded()}
    Path("hold-0").unlink()
    subprocess.run(recipe(), check=True, timeout=300)
    assert_all_succeeded_once()
    assert {n: attempts(n) for n in before} == before


def test_a_cluster_known_by_its_address_grows_and_no_cancelled_job_costs_a_design(wait_until):
    """Dask gives up on a task that has lost four workers. This one loses five."""
    for n in (2, 3):
        Path(f"hold-{n}").touch()
    with (
        adaptive_cluster(2) as cluster,
        running([*RUN, "--scheduler", cluster.scheduler_address, "--batch-size", "2"]) as driver,
    ):
        wait_until(lambda: attempts(2) and attempts(3))
        Path("hold-2").unlink()
        wait_until(lambda: mv.read_journal("run.jsonl").nfev == 3)
        for count in range(1, 6):
            wait_until(lambda: len(attempts(3)) == count or driver.poll() is not None)  # noqa: B023
            subprocess.run(["scancel", attempts(3)[-1][0]], check=True)
        wait_until(lambda: len(attempts(3)) == 6 or driver.poll() is not None)
        Path("hold-3").unlink()
        assert driver.wait(300) == 0
    assert_all_succeeded_once()


def test_a_job_that_runs_out_of_time_is_replaced_and_costs_no_design(wait_until):
    Path("hold-3").touch()
    with (
        adaptive_cluster(1, walltime="1") as cluster,
        running([*RUN, "--scheduler", cluster.scheduler_address, "--batch-size", "2"]) as driver,
    ):
        wait_until(lambda: attempts(3))
        wait_until(lambda: "TIMEOUT" in subprocess.getoutput(f"scontrol show job {attempts(3)[0][0]}"))
        wait_until(lambda: len(attempts(3)) == 2 or driver.poll() is not None)
        Path("hold-3").unlink()
        assert driver.wait(300) == 0
    assert_all_succeeded_once()


def test_a_design_that_crashes_its_worker_is_the_only_one_blamed():
    from distributed import Client

    starts = {"x0": [{"n": n} for n in range(3)], "max_evals": 3, "batch_size": 3, "max_time": 300}
    with adaptive_cluster(1, patience="10m") as cluster, Client(cluster) as client:
        result = mv.minimize(lambda x: x["n"] or os._exit(3), {"n": mv.Integer(0, 7)}, workers=client, **starts)
    assert [bool(each.error) for each in result.history] == [True, False, False]
    assert "no other design" in result.history[0].error


@pytest.mark.parametrize("options", [[], ["--workers", "2"]])
def test_a_run_that_is_itself_a_job_is_cancelled_and_submitted_again(options, wait_until):
    submit = ["sbatch", "--wrap", " ".join([*RUN, *options])]
    Path("hold-3").touch()
    subprocess.run(submit, check=True)
    wait_until(lambda: attempts(3))
    subprocess.run(["scancel", attempts(3)[0][0]], check=True)
    wait_until(lambda: not jobs())
    Path("hold-3").unlink()
    subprocess.run([*submit, "--wait"], check=True, timeout=300)
    assert_all_succeeded_once()
    assert [len(attempts(n)) for n in (0, 1, 3)] == [1, 1, 2]

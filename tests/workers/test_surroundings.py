"""A run among other processes and threads: what it leaves behind, and what it lets the objective do."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import mvmads as mv
from mvmads.engine.threads import single_threaded
from tests.programs import SLEEPER, posix_only, python

DIGIT = {"n": mv.Integer(0, 9)}
STARTS = {"x0": [{"n": 0}, {"n": 1}], "max_evals": 2, "method": "mvmads"}
# A program with a child that leaves it, and a child that lacks the mark.
CHILDREN = f"""
import subprocess
start = "import subprocess, sys; print(subprocess.Popen({SLEEPER}, start_new_session=True, stdout=-3).pid)"
daemon = int(subprocess.check_output([sys.executable, "-S", "-c", start]))
child = subprocess.Popen({SLEEPER}, env={{name: os.environ[name] for name in os.environ if "MVMADS" not in name}})
with open(os.environ["PIDS"] + ".part", "w") as file:
    print(os.getpid(), daemon, child.pid, file=file)
os.replace(file.name, os.environ["PIDS"])
child.wait()
"""


def script(folder, text):
    (folder / "script.py").write_text("import mvmads as mv\nDIGIT = {'n': mv.Integer(0, 9)}\n" + textwrap.dedent(text))
    return [sys.executable, folder / "script.py"]


@pytest.mark.parametrize(
    ("workers", "ending"),
    [
        ("None", None),
        ("1", None),
        pytest.param("None", "SIGHUP", marks=posix_only),
        pytest.param("ThreadPoolExecutor(1)", "SIGTERM", marks=posix_only),
    ],
)
def test_no_program_or_folder_outlives_a_run(workers, ending, tmp_path, wait_until, wait_for_end_of):
    text = f"""
        import signal
        from concurrent.futures import ThreadPoolExecutor
        signal.signal(signal.{ending or "SIGTERM"}, signal.SIG_DFL)
        solver = mv.Command({python(CHILDREN)}, scratch="scratch", env=dict(PIDS={str(tmp_path / "pids")!r}))
        mv.minimize(solver, DIGIT, workers={workers})
    """
    with subprocess.Popen(script(tmp_path, text), cwd=tmp_path) as run:
        wait_until((tmp_path / "pids").exists)
        run.send_signal(getattr(signal, ending)) if ending else run.kill()
    wait_for_end_of((tmp_path / "pids").read_text().split())
    wait_until(lambda: not any((tmp_path / "scratch").iterdir()))


@posix_only
def test_a_worker_that_holds_the_interpreter_lock_ends_with_a_killed_run(tmp_path, wait_until, wait_for_end_of):
    text = """
        import ctypes
        mv.minimize(lambda x: ctypes.PyDLL(None).system(b"echo $PPID > p; mv p pid; sleep 600"), DIGIT, workers=1)
    """
    with subprocess.Popen(script(tmp_path, text), cwd=tmp_path, stderr=subprocess.DEVNULL) as run:
        wait_until((tmp_path / "pid").exists)
        run.kill()
    wait_for_end_of([(tmp_path / "pid").read_text()])


def test_a_program_that_succeeds_leaves_no_child(wait_for_end_of):
    code = f"import subprocess; print(subprocess.Popen({SLEEPER}, start_new_session=True).pid)"
    wait_for_end_of([mv.Command(python(code))({}).fun])


@posix_only
def test_a_child_whose_environment_is_hidden_as_on_macos_ends_too(monkeypatch, wait_for_end_of):
    monkeypatch.setattr("mvmads.command.running._OWN_SESSION", True)
    monkeypatch.setattr("psutil.Process.environ", lambda process: {})
    wait_for_end_of([mv.Command(python(f"import subprocess; print(subprocess.Popen({SLEEPER}).pid)"))({}).fun])


def test_a_crashed_worker_leaves_no_program_or_folder(tmp_path, wait_for_end_of):
    code = f"with open({str(tmp_path / 'pid')!r}, 'w') as file: file.write(str(os.getpid()))\n"
    code += "os.kill(int(sys.argv[1]), 9); time.sleep(600)"
    program = mv.Command(python(code, "{{worker}}"), scratch=tmp_path / "in")
    result = mv.minimize(lambda x: program({"worker": os.getpid()}), DIGIT, workers=1, max_evals=1)
    assert "crashed" in result.history[0].error
    assert list((tmp_path / "in").iterdir()) == []
    wait_for_end_of([(tmp_path / "pid").read_text()])


def test_a_design_is_not_blamed_for_the_damage_that_an_earlier_one_did():
    def objective(x):
        if "DAMAGED" in os.environ:
            os._exit(1)
        os.environ["DAMAGED"] = "by the first design"
        return x["n"]

    assert [each.fun for each in mv.minimize(objective, DIGIT, workers=1, **STARTS).history] == [0, 1]


@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix_only), "spawn"])
def test_a_run_works_inside_a_pool_and_its_objective_may_have_pools(method, tmp_path):
    text = """
        import multiprocessing, sys
        from dataclasses import dataclass

        @dataclass
        class Load:
            size: int

        def stress(load):
            return Load(2 * load.size)

        def objective(x):
            total = 0
            for method in (None, "spawn"):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    total += pool.apply(stress, [Load(x["n"])]).size
            return total

        def study(n):
            return mv.minimize(objective, DIGIT, x0={"n": n}, max_evals=1, timeout=100).fun

        if __name__ == "__main__":
            with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
                print(pool.apply(study, [3]))
    """
    assert float(subprocess.check_output([*script(tmp_path, text), method])) == 12


@pytest.mark.parametrize("method", ["spawn", pytest.param("forkserver", marks=posix_only)])
def test_the_pool_of_an_objective_does_not_run_a_script_that_has_no_guard(method, tmp_path):
    text = """
        import multiprocessing, sys
        from collections import namedtuple
        from concurrent.futures import ProcessPoolExecutor

        print("begun")
        Stress = namedtuple("Stress", "peak")

        def read_mesh(size):
            global mesh
            mesh = size

        def stress(load):
            return Stress(mesh * load)

        def objective(x):
            with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1]), read_mesh, [5]) as pool:
                return pool.submit(stress, x["n"]).result().peak

        print(mv.minimize(objective, DIGIT, x0={"n": 3}, max_evals=1, workers=1).fun)
    """
    assert subprocess.check_output([*script(tmp_path, text), method]).split() == [b"begun", b"15.0"]


def test_max_time_ends_the_wait_for_a_busy_executor():
    with ThreadPoolExecutor(1) as pool:
        pool.submit((release := threading.Event()).wait, 100)
        result = mv.minimize(lambda x: 0, DIGIT, workers=pool, max_time=0.5, method="mvmads")
        release.set()
    assert (result.nfev, result.stop) == (0, mv.Stop.MAX_TIME)


def test_max_time_ends_the_wait_for_a_worker_that_never_starts(monkeypatch):
    class Stuck:
        def __call__(self, x):
            return 0

        def __reduce__(self):
            return time.sleep, (600,)

    monkeypatch.setattr("mvmads.workers.processes._TIME_TO_START", 0)
    result = mv.minimize(Stuck(), DIGIT, workers=1, max_time=0.5, method="mvmads")
    assert (result.nfev, result.stop) == (0, mv.Stop.MAX_TIME)


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def two_blas_threads():
    import scipy.linalg  # noqa: F401 (its BLAS must be there from the start)

    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("BLAS has one thread")
        with single_threaded():  # which lets other threads set limits
            pass
        yield


def test_overlapping_runs_leave_the_blas_threads_as_they_were(two_blas_threads):
    first, second = single_threaded(), single_threaded()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert other.submit(blas_threads).result() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == other.submit(blas_threads).result() == {2}


def test_another_thread_can_limit_blas_after_a_run(two_blas_threads):
    mv.minimize(lambda x: x["n"], DIGIT, max_evals=2)
    with ThreadPoolExecutor(1) as other:
        limits = other.submit(threadpool_limits, 1, "blas").result()
        assert other.submit(blas_threads).result() == {1}
        other.submit(limits.restore_original_limits).result()

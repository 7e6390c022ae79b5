"""Real processes, ended by real signals."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mvmads as mv
from tests.bracket import run
from tests.programs import posix_only

LOGGED_RUN = """if True:
    import json, os, sys, time
    import mvmads as mv
    from tests.bracket import SPACE, cost

    journal, log, workers = sys.argv[1], sys.argv[2], int(sys.argv[3]) or None

    def objective(x):
        with open(log, "a") as file:
            file.write(json.dumps([os.getpid(), x]) + "\\n")
        time.sleep(0.002)
        return cost(x)

    mv.minimize(objective, SPACE, max_evals=300, seed=3, method="mvmads", journal=journal, workers=workers)
"""


def lines_of(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


@pytest.mark.parametrize(("workers", "moments"), [(0, 20), (2, 6)])  # workers take long to start
def test_sigkill_at_random_moments_repeats_nothing_and_changes_nothing(
    journal, workers, moments, wait_until, wait_for_end_of
):
    rng, kills = random.Random(workers), 0
    for attempt in range(moments + 1):
        recorded = [entry["x"] for entry in lines_of(journal) if entry["type"] == "evaluation"]
        (log := journal.with_name(f"calls-{attempt}")).touch()
        command = [sys.executable, "-c", LOGGED_RUN, journal, log, str(workers)]
        with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as process:
            if attempt < moments:
                calls = rng.randrange(6)  # with 0, the kill comes while it starts or replays
                wait_until(lambda: log.read_text().count("\n") >= calls or process.poll() is not None)  # noqa: B023
                time.sleep(rng.uniform(0, 0.004 if calls else 0.4))
                process.kill()
        kills += process.returncode == (1 if sys.platform == "win32" else -signal.SIGKILL)
        wait_for_end_of({pid for pid, _ in lines_of(log)})
        assert not [x for _, x in lines_of(log) if x in recorded]
    assert process.returncode == 0
    assert kills >= moments / 2  # a run may finish first if this process is kept waiting
    assert mv.read_journal(journal) == run(max_evals=300, batch_size=workers or 1)[0]


HANGING_PROBLEM = """
import os, subprocess, sys
import mvmads as mv

def objective(x):
    if x["n"] < 3 or os.path.exists("mended"):
        return x["n"]
    with subprocess.Popen(["sleep", "600"]) as child:
        with open("pids", "a") as file:
            file.write(f"{os.getpid()} {child.pid}\\n")
        try:
            child.wait()
        except BaseException:  # careless code must not turn the signal into a failed evaluation
            child.kill()

problem = mv.Problem(objective, {"n": mv.Integer(0, 9)}, x0=[{"n": n} for n in (1, 2, 3, 4)], max_evals=4)
"""


@posix_only
@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_workers_and_prints_the_best_design(tmp_path, number, workers, wait_until, wait_for_end_of):
    (tmp_path / "study.py").write_text(HANGING_PROBLEM)
    (pids := tmp_path / "pids").touch()
    command = [sys.executable, "-m", "mvmads", "run", "study.py", "--journal", "run.jsonl"]
    command += ["--workers", "2"] * bool(workers)
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job starts with it ignored
    ) as process:
        wait_until(lambda: pids.read_text().count("\n") == (workers or 1))
        time.sleep(0.1)
        process.send_signal(number)
        out, err = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "Best design: objective 1" in out
    assert "To resume" in err
    assert "Traceback" not in err
    wait_for_end_of(pids.read_text().split())
    result = mv.read_journal(tmp_path / "run.jsonl")
    assert ([each.fun for each in result.history], result.stop) == ([1, 2], mv.Stop.INTERRUPTED)

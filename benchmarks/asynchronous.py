"""Asynchronous runs on the wall clock: how busy a Dask cluster is, and what a kill costs.

Run ``python -m benchmarks.asynchronous dask`` or ``python -m benchmarks.asynchronous kills``.
"""

import argparse
import json
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

import mvmads as mv
from benchmarks.long_runs import rosenbrock
from benchmarks.table import markdown

SPACE = {f"x{k}": mv.Real(-5, 10) if k % 3 else mv.Integer(-5, 10) for k in range(10)}
_BUDGET, _THREADS = 60, 4  # of a run that is killed

Span = tuple[float, float]


def _nap(seed: int) -> Span:
    began = time.time()
    time.sleep(random.Random(seed).uniform(0.5, 1.5))
    return began, time.time()


def _sleepy_rosenbrock(x: dict[str, float]) -> mv.Outcome:
    return mv.Outcome(rosenbrock(x), info=_nap(mv.current_trial().seed))


def _optimized(client: Any, slots: int, budget: int) -> list[Span]:
    result = mv.minimize(_sleepy_rosenbrock, SPACE, workers=client, asynchronous=True, max_evals=budget, seed=0)
    return [each.info for each in result.history]


def _bare(client: Any, slots: int, budget: int) -> list[Span]:
    """The same naps with no optimizer, which shows what Dask and the machine's load cost."""
    executor, submitted, running = client.get_executor(), [], set()
    for seed in range(budget):
        if len(running) == slots:
            running = wait(running, return_when=FIRST_COMPLETED).not_done
        submitted.append(executor.submit(_nap, seed))
        running.add(submitted[-1])
    return [future.result() for future in submitted]


def dask(slots: int = 32, budget: int = 1000) -> str:
    """The share of the time from the first start to the last that the slots of two worker processes are in use."""
    from distributed import Client, LocalCluster

    rows = [["Who submits", "Slots", "Evaluations", "Busy", "Submitting thread: CPU ms each", "Load average"]]
    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2}
    with LocalCluster(threads_per_worker=slots // 2, **options) as cluster, Client(cluster) as client:
        _optimized(client, slots, 2 * slots)  # importing is not what is measured
        for name, submit in (("mvmads", _optimized), ("A bare loop", _bare)):
            cpu, spans = time.thread_time(), submit(client, slots, budget)
            first, last = min(spans)[0], max(spans)[0]
            busy = sum(min(end, last) - began for began, end in spans) / (slots * (last - first))
            figures = f"{busy:.1%}", f"{1000 * (time.thread_time() - cpu) / budget:.1f}", f"{os.getloadavg()[0]:.1f}"
            rows.append([name, str(slots), f"{len(spans):,}", *figures])
    return markdown(rows)


def kills(count: int = 200) -> str:
    """Kill runs with SIGKILL at random moments, resume each to its end, and compare the journals with the calls."""
    mv.minimize(rosenbrock, SPACE, max_evals=_BUDGET, progress=False)  # so that no forked run has to import anything
    rng, tally = random.Random(0), Counter[str]()
    while tally["Kills"] < count:
        with tempfile.TemporaryDirectory() as folder:
            _kill_until_done(Path(folder), rng, tally, count)
    return markdown([["", "Count"], *([name, f"{number:,}"] for name, number in tally.items())])


def _kill_until_done(folder: Path, rng: random.Random, tally: Counter[str], most: int) -> None:
    journal, seed, was_killed = folder / "run.jsonl", rng.randrange(2**32), True
    while was_killed:
        recorded, asked = _lines(journal, "evaluation"), _lines(journal, "ask")
        log = folder / "calls"
        log.write_text("")
        child = multiprocessing.get_context("fork").Process(target=_run, args=(journal, log, seed))
        child.start()
        if tally["Kills"] < most:
            calls = max(rng.randrange(-5, 30), 0)  # with none, the kill falls in the replay
            while child.is_alive() and log.read_text().count("began") < calls:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.03))
            child.kill()
        child.join()
        was_killed = child.exitcode == -9
        assert was_killed or child.exitcode == 0
        events = [line.split() for line in log.read_text().splitlines()]
        began, ended, seen = ([int(id) for what, id in events if what == kind] for kind in ("began", "ended", "seen"))
        now, unfinished = _lines(journal, "evaluation"), asked.keys() - recorded.keys()
        is_new = any(id not in asked for id in ended)
        tally["Kills"] += was_killed
        tally["Recorded evaluations lost"] += sum(now.get(id) != line for id, line in recorded.items())
        tally["Recorded evaluations lost"] += len(set(seen) - now.keys())
        tally["Recorded evaluations repeated"] += sum(id in recorded for id in began)
        tally["Unfinished designs passed over"] += len(unfinished - set(began)) * is_new
        tally["Calls that had returned, but were killed before their line was written"] += len(set(ended) - now.keys())
    history = mv.read_journal(journal).history
    tally["Runs"] += 1
    tally["Runs that missed their budget, or had a design twice"] += not (
        len(history) == len({repr(each.x) for each in history}) == _BUDGET
    )
    tally["Runs that did not resume in the state they had"] += journal.read_text().count('"type": "start"') > 1


def _run(journal: Path, log: Path, seed: int) -> None:
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)

    def note(what: str, about: mv.Trial | mv.Evaluation) -> None:
        os.write(descriptor, f"{what} {about.id}\n".encode())

    def objective(x: dict[str, float]) -> float:
        note("began", trial := mv.current_trial())
        time.sleep(0.03 * random.Random(trial.seed).lognormvariate(0, 1))
        note("ended", trial)
        return rosenbrock(x)

    options: dict[str, Any] = {"asynchronous": True, "max_evals": _BUDGET, "seed": seed, "progress": False}
    with ThreadPoolExecutor(_THREADS) as pool:
        mv.minimize(objective, SPACE, workers=pool, journal=journal, callback=partial(note, "seen"), **options)


def _lines(journal: Path, kind: str) -> dict[int, dict[str, Any]]:
    """The whole lines of one type, by id."""
    entries = map(json.loads, journal.read_text().split("\n")[:-1] if journal.exists() else ())
    return {entry["id"]: entry for entry in entries if entry["type"] == kind}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["dask", "kills"])
    print({"dask": dask, "kills": kills}[parser.parse_args().benchmark]())

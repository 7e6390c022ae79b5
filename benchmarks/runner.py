"""Run problems, solvers and seeds, each run in a process of its own."""

from __future__ import annotations

import gc
import math
import multiprocessing
import os
import traceback
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

import numpy as np

from benchmarks.baseline import baselines
from benchmarks.problem import Point, Problem, generator
from benchmarks.profiles import target
from benchmarks.recorder import Recorder, Solved
from benchmarks.solvers import Solver
from benchmarks.suites import Suite
from benchmarks.trace import BASELINE, Trace, append_trace, discard_traces, read_traces, trace_path


@dataclass(frozen=True)
class Job:
    """One run, and the file that its trace goes to."""

    suite: Suite
    problem: Problem
    solver: Solver
    seed: int
    path: Path
    cap: int = 0

    @property
    def budget(self) -> int:
        """The number of evaluations allowed."""
        return self.suite.budget(self.problem.dimension)

    @property
    def enough(self) -> float:
        """The value at which the run is stopped."""
        base = self.suite.enough and baselines(self.suite)[self.problem.name]
        return target(base.f0, base.optimum, self.suite.enough) if base else -math.inf


def plan(
    problems: Iterable[tuple[Suite, Problem]],
    solvers: Sequence[Solver],
    seeds: Sequence[int],
    tag: str,
    *,
    fresh: bool,
    cap: int = 0,
) -> list[Job]:
    """List the runs that have no trace yet. If ``fresh``, their old traces are discarded first. See ``Suite.cap``.

    The order is by seed, then by problem in a fixed shuffle, then by solver. So a recording that is stopped early
    has treated the solvers alike, on a sample of the problems that does not depend on results.
    """
    if tag == BASELINE and not all(solver.is_peer for solver in solvers):
        raise ValueError(f"{BASELINE} is the committed baseline. Record under another tag, and then use freeze.")
    shuffled = sorted(problems, key=lambda pair: generator("order", pair[1].name).random())
    jobs = [
        Job(suite, problem, solver, seed, path, suite.cap(problem.dimension, cap))
        for seed in seeds
        for suite, original in shuffled
        for problem in [suite.instance(original, seed)]
        for solver in solvers
        if solver.accepts(problem)
        for path in [trace_path(suite.name, solver.name, None if solver.is_peer else tag)]
    ]
    paths = {job.path for job in jobs}
    if fresh:
        for path in paths:
            discard_traces(path, {(job.problem.name, job.seed) for job in jobs if job.path == path})
    recorded = {path: read_traces(path) for path in paths}
    found = (recorded[job.path].get((job.problem.name, job.seed)) for job in jobs)
    return [job for job, trace in zip(jobs, found, strict=True) if not (trace and trace.covers(job.cap))]


def run(jobs: Sequence[Job], processes: int) -> Iterable[tuple[Job, Trace]]:
    """Run the jobs, and store and yield each trace as its run ends."""
    # Importing before the fork spares every run the start-up, and pins the code that all of them use.
    versions = {solver.name: solver.load() for solver in {job.solver.name: job.solver for job in jobs}.values()}
    gc.freeze()  # Otherwise each child is charged for collecting, and so copying, the heap of its parent.
    context = multiprocessing.get_context("fork")
    waiting = list(reversed(jobs))
    running: dict[int, tuple[BaseProcess, Job, Recorder]] = {}
    while waiting or running:
        while waiting and len(running) < processes:
            job = waiting.pop()
            recorder = Recorder(job.problem, job.budget, job.seed, job.enough, job.cap)
            start = job.problem.start(job.seed)  # Found here, it also fills the problem's caches for later runs.
            child = context.Process(target=_solve, args=(job, recorder, start), daemon=True)
            child.start()
            running[child.sentinel] = (child, job, recorder)
        for sentinel in set(wait(list(running))) & running.keys():
            process, job, recorder = running.pop(sentinel)
            process.join()
            trace = _trace(job, recorder, process.exitcode, versions[job.solver.name])
            append_trace(job.path, trace)
            for suite in job.suite.shorter if job.solver.name in job.suite.peers and not job.cap else ():
                path = trace_path(suite.name, job.solver.name, None)
                if (trace.problem, trace.seed) not in read_traces(path):
                    append_trace(path, _trace(replace(job, suite=suite), recorder, process.exitcode, trace.versions))
            yield job, trace


def _solve(job: Job, recorder: Recorder, start: Point) -> None:
    if job.solver.is_peer:
        warnings.simplefilter("ignore")
        np.seterr(all="ignore")
    recorder.resume_clock()
    try:
        job.solver.solve(job.problem, recorder, start, job.budget, job.seed)
    except Solved:
        return
    except Exception:
        traceback.print_exc()
        os._exit(1)
    recorder.pause_clock()


def _trace(job: Job, recorder: Recorder, exit_code: int | None, versions: dict[str, str]) -> Trace:
    status = {0: "ok", 1: "error"}.get(exit_code or 0, f"crash {exit_code}")
    run = (job.problem.name, job.seed, job.problem.dimension, job.budget)
    return Trace(*run, status=status, cap=job.cap, versions=versions, **recorder.findings(job.budget))

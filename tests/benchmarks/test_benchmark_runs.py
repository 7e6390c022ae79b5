"""What a run records."""

import os
import signal
from pathlib import Path

import pytest

from benchmarks import runner
from benchmarks.problem import Point, Problem, real
from benchmarks.recorder import Recorder
from benchmarks.solvers import Solver
from benchmarks.solvers.catcma import feasibility_first
from benchmarks.suites import Suite
from benchmarks.trace import read_traces

PROBLEM = Problem("reciprocal", [real(1, 9)], lambda point: (1 / point[0], [point[0] - 5]), constraint_count=1)
SUITE = Suite("one", "", [PROBLEM.name], lambda name: PROBLEM, budget=lambda dimension: 5)


def crashing(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    for x in (2, 0, 8, 4, 1, 5):  # Feasible, failed, infeasible, better, worse, and beyond the budget.
        evaluate([x])
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="runs are forked")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_crashed_run_keeps_its_improvements_and_is_not_repeated(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("benchmarks.trace.RESULTS", tmp_path)
    selection = ([(SUITE, PROBLEM)], [Solver("crashing", crashing, "numpy", [], is_peer=False)], [0], "tag")
    ((job, trace),) = runner.run(runner.plan(*selection, fresh=False), processes=1)
    assert (trace.improvements, trace.evaluations, trace.status) == ([(1, 0.5), (4, 0.25)], 5, "crash -9")
    assert read_traces(job.path)[PROBLEM.name, 0].best == 0.25
    assert not runner.plan(*selection, fresh=False)
    assert len(runner.plan(*selection, fresh=True)) == 1


def test_catcma_ranks_feasible_then_infeasible_then_failed() -> None:
    scores = feasibility_first([(1.0, [0.0]), (7.0, [-1.0]), (9.0, [0.1]), (-5.0, [2.0]), None])
    assert scores == sorted(set(scores))

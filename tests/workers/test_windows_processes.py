"""Process ids that come round again, many workers, and the signals of a console."""

import signal
import subprocess
from dataclasses import dataclass
from multiprocessing import Pipe
from unittest import mock

import psutil
import pytest

import mvmads as mv
from mvmads.workers import killing, processes
from tests.programs import python, windows_only

DIGIT = {"n": mv.Integer(0, 9)}


@dataclass(frozen=True)
class Process:
    pid: int
    started: float

    def create_time(self):
        return self.started


def test_an_orphan_is_not_the_child_of_a_later_process_that_has_its_parents_pid(monkeypatch):
    monkeypatch.setattr(killing, "_REUSES_PIDS", True)
    solver, child, grandchild = Process(8, 100), Process(12, 200), Process(16, 200)
    daemon, its_child, younger_daemon = Process(20, 50), Process(24, 300), Process(28, 150)
    parents = {child: 8, grandchild: 12, daemon: 8, its_child: 20, younger_daemon: 12}
    assert killing.with_descendants({solver}, parents) == {solver, child, grandchild}


@windows_only
def test_a_child_is_found_though_its_pid_was_in_use_when_the_evaluation_began(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(psutil, "pids", lambda: range(2**16))
        older = killing.Older()
    monkeypatch.setenv("MVMADS_TEST", "1")
    with subprocess.Popen(python("print(flush=True); time.sleep(60)"), stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        killing.sweep("MVMADS_TEST", older=older)
    assert child.returncode != 0


def test_more_workers_than_windows_can_wait_for_at_once_all_answer(monkeypatch):
    def worker(payload, slot):
        ours, theirs = Pipe()
        ends.append(theirs)
        return mock.Mock(connection=ours, slot=slot, id=slot, seconds=0, has_died=False)

    ends, seen, wait = [], [], processes.wait
    monkeypatch.setattr(processes, "_Worker", worker)
    monkeypatch.setattr(processes, "_MOST_WAITED_FOR", min(processes._MOST_WAITED_FOR, 63))
    monkeypatch.setattr(processes, "wait", lambda *arguments: seen.extend(wait(*arguments)) or seen)
    pool = processes.Processes(abs, mv.Space(DIGIT), 130, None, None)
    for id in range(130):
        pool.start(id, None)
    ends[-1].send("last")
    pool.wait()
    assert [each.recv() for each in seen] == ["last"]


@windows_only
def test_ctrl_break_ends_a_run_with_its_result_and_its_journal(journal):
    def objective(x):
        return signal.raise_signal(signal.SIGBREAK) if mv.current_trial().id else 1

    with pytest.raises(SystemExit) as caught:
        mv.minimize(objective, DIGIT, journal=journal, max_evals=3)
    for result in (caught.value.mvmads_result, mv.read_journal(journal)):
        assert (result.nfev, result.stop) == (1, mv.Stop.INTERRUPTED)


@windows_only
def test_a_worker_leaves_the_signals_of_the_console_to_the_run():
    def objective(x):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGBREAK)
        return 1

    assert mv.minimize(objective, DIGIT, workers=1, max_evals=1).fun == 1

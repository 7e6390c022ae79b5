"""The journal among other programs, and on its way to the disk."""

import subprocess
import sys

import pytest

import mvmads as mv
from tests.bracket import run
from tests.programs import posix_only, windows_only


@windows_only
def test_a_run_waits_for_a_reader_that_came_first_and_turns_away_one_that_would_block_it(journal, hold):
    def open_viewer(evaluation):
        with pytest.raises(PermissionError):
            hold(journal, 600)

    run(journal, max_evals=2)
    hold(journal, 0.5)
    assert run(journal, max_evals=4, callback=open_viewer)[0].nfev == mv.read_journal(journal).nfev == 4
    journal.unlink()  # which Windows allows only once it is closed


@windows_only
def test_a_table_that_a_spreadsheet_holds_is_waited_for_or_named_as_the_cause(tmp_path, hold, monkeypatch):
    result, path = run(max_evals=2)[0], tmp_path / "run.csv"
    path.touch()
    hold(path, 0.3)
    result.to_csv(path)
    monkeypatch.setattr("mvmads.checks.files._PATIENCE", 0.01)
    hold(path, 2)
    with pytest.raises(mv.UsageError, match="another program has it open"):
        result.to_csv(path)


@posix_only
@pytest.mark.parametrize("is_supported", [True, False])
def test_the_drives_cache_is_flushed_where_that_takes_a_call_of_its_own(is_supported, journal, monkeypatch):
    def fcntl(descriptor, command):
        if not is_supported:
            raise OSError(45, "Operation not supported")
        calls.append(command)

    calls = []
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)  # as on macOS
    monkeypatch.setattr("fcntl.fcntl", fcntl)
    monkeypatch.setattr("os.fsync", lambda descriptor: calls.append("fsync"))
    run(journal, max_evals=3)
    assert len(calls) >= 3
    assert set(calls) == {51 if is_supported else "fsync"}


def test_a_pool_that_runs_the_script_again_is_named_as_the_cause(tmp_path):
    (tmp_path / "study.py").write_text(
        "import multiprocessing, mvmads as mv\n"
        "with mv.Optimizer({'a': mv.Real()}, journal='run.jsonl'):\n"
        "    multiprocessing.get_context('spawn').Process(target=int).start()\n"
        "    multiprocessing.active_children()[0].join()\n"
    )
    ended = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True)
    assert "running the script again" in ended.stderr

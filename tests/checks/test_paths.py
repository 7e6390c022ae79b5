import sys
from pathlib import Path

import pytest

import mvmads as mv
from tests.bracket import run

USES = {
    "journal": lambda path: run(journal=path, max_evals=1),
    "known": lambda path: run(known=path, max_evals=1),
    "read_journal": mv.read_journal,
    "to_csv": lambda path: run(max_evals=1)[0].to_csv(path),
    "report": lambda path: run(max_evals=1)[0].report(path),
    "template": lambda path: mv.Command([sys.executable], template=path),
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("path", ["", ".", "a\0b", "x" * 300, "missing/a", 3], ids=lambda path: repr(path)[:12])
def test_a_bad_path_is_an_error_of_ours(use, path):
    with pytest.raises(mv.MvmadsError):
        USES[use](path)


def test_a_tilde_is_the_home_folder():
    result, _ = run(journal="~/run.jsonl", max_evals=2)
    result.to_csv("~/run.csv")
    assert Path("home/run.csv").exists()
    assert mv.read_journal("home/run.jsonl").nfev == 2
    assert run(known="~/run.csv", max_evals=1)[0].fun <= result.fun


def test_a_table_replaces_a_table_and_never_a_journal():
    result, _ = run(journal="run.jsonl", max_evals=2)
    for _ in range(2):
        result.to_csv("table.txt")
    with pytest.raises(mv.UsageError, match="is not a table"):
        result.to_csv("run.jsonl")
    assert mv.read_journal("run.jsonl").nfev == 2


def test_a_scratch_folder_that_cannot_be_made_is_named():
    Path("taken").touch()
    with pytest.raises(mv.UsageError, match=r"scratch folder .*taken"):
        mv.Command([sys.executable], scratch="taken")({})


def test_two_files_of_one_name_cannot_share_a_scratch_folder():
    for path in ("mesh", "home/mesh"):
        Path(path).touch()
    with pytest.raises(mv.UsageError, match="2 called 'mesh'"):
        mv.Command([sys.executable], files=["mesh", "~/mesh"])

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mvmads import read_journal
from mvmads.cli.problems import problem_from_key

STUDY = """
import ctypes, enum, os, pathlib
import mvmads as mv

Finish = enum.Enum("Finish", "MATTE GLOSS")
SPACE = {"n": mv.Integer(0, 9), "finish": mv.Categorical(list(Finish))}

def problem(best: int = 3, name: str = "", tags: tuple[str, ...] = (), scale: float = 1.0):
    def objective(x):
        return mv.Outcome(abs(x["n"] - best) + (x["finish"] is Finish.MATTE), info=[name, tags, scale])
    return mv.Problem(objective, SPACE)

def switched(fast=True, count: int | None = None, deck: pathlib.Path | None = None):
    return mv.Problem(lambda x: mv.Outcome(0, info=repr([fast, count, deck and deck.stem])), SPACE, max_evals=1)

def noisy_objective(x):
    print("from Python")
    os.system("echo from a child")
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).puts(b"from C")
    return 1

noisy = mv.Problem(noisy_objective, SPACE, max_evals=2)
hopeless = mv.Problem(lambda x: mv.Outcome(1, constraints={"stress": 2}), SPACE)
buggy = mv.Problem(lambda x: 1 / (x["n"] - 2), SPACE, x0=[{"n": 1}, {"n": 2}])
print("on import")
"""

PLUGIN = '''
import mvmads as mv

def bolts(count=4):
    """Choose the number of bolts."""
    return mv.Problem(lambda x: abs(x["n"] - count), {"n": mv.Integer(0, 9)}, plugins=["joints"])

@mv.hookimpl
def mvmads_problems():
    return {"bolts": bolts}

@mv.hookimpl
def mvmads_describe(x):
    return f"A joint with {x['n']} bolts"
'''


@pytest.fixture
def mvmads(command):
    """Runs a command line in a folder with a study, a plugin and a broken plugin."""
    Path("study.py").write_text(STUDY)
    Path("typo.py").write_text("import mvmads as mv\nmv.Rael(0, 1)\n")
    Path("joints_plugin.py").write_text(PLUGIN)
    Path("joints-1.0.dist-info").mkdir()
    Path("joints-1.0.dist-info/METADATA").write_text("Name: joints\nVersion: 1.0\n")
    Path("joints-1.0.dist-info/entry_points.txt").write_text("[mvmads]\njoints = joints_plugin\nrusty = no_module\n")
    return command


def test_a_file_is_run_and_its_best_design_printed(mvmads):
    status, out, _ = mvmads("run study.py --set best=7 --method mvmads --seed 0")
    assert status == 0
    assert out.endswith("Best design: objective 0\n  n       7\n  finish  GLOSS\n")


def test_set_follows_the_annotations_and_enters_the_key(mvmads):
    line = "run study.py --set name=007e1 --set tags=a,b --set scale=1e-3 --max-evals 1 --journal run.jsonl"
    assert mvmads(line)[0] == mvmads(line.replace("study.py", "./study.py:problem"))[0] == 0
    assert read_journal("run.jsonl").best.info == ["007e1", ["a", "b"], 0.001]
    status, _, err = mvmads(line + " --set best=1")
    assert status == 2
    assert "another problem" in err


@pytest.mark.parametrize(
    ("assignment", "received"),
    [
        ("fast=no", [False, None, None]),
        ("fast=FALSE", [False, None, None]),
        ("fast=0", [False, None, None]),
        ("count=1e3", [True, 1000, None]),
        ("deck=wing.inp", [True, None, "wing"]),
    ],
)
def test_set_reads_switches_whole_numbers_and_paths(mvmads, assignment, received):
    assert mvmads(f"run study.py:switched --set {assignment} --journal run.jsonl")[0] == 0
    assert read_journal("run.jsonl").best.info == repr(received)


def test_a_negative_target_may_have_an_exponent(mvmads):
    assert json.loads(mvmads("run study.py:buggy --target -1e-3 --json")[1])["stop"] == "target"


def test_a_closed_pipe_gives_no_traceback_and_the_csv_is_still_written(mvmads):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mvmads", "run", "bolts", "--max-evals", "2", "--csv", "out.csv"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, "")
    assert len(Path("out.csv").read_text().splitlines()) == 3


def test_workers_can_load_the_file_and_the_csv_is_read_back(mvmads):
    _, first, _ = mvmads("run study.py --workers 1 --method mvmads --json --csv first.csv")
    _, second, _ = mvmads("run study.py --known first.csv --max-evals 1 --json")
    assert json.loads(first)["x"] == json.loads(second)["x"] == {"n": 3, "finish": "GLOSS"}


def test_json_is_all_that_reaches_stdout(mvmads):
    command = [sys.executable, "-m", "mvmads", "run", "study.py:noisy", "--json"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(ended.stdout).items() >= {"fun": 1, "success": True, "nfev": 2}.items()
    assert all(text in ended.stderr for text in ("on import", "from Python", "from a child", "from C"))


def test_no_feasible_design_gives_status_1(mvmads):
    status, out, _ = mvmads("run study.py:hopeless --max-evals 3 --json")
    printed = json.loads(out, parse_constant=pytest.fail)
    assert (status, printed["x"], printed["least_infeasible"]["constraints"]) == (1, None, {"stress": 2})
    assert "stress  2  violated" in mvmads("run study.py:hopeless --max-evals 3")[1]


def test_a_bug_in_the_objective_shows_its_traceback_and_the_best_design(mvmads):
    status, out, err = mvmads("run study.py:buggy")
    assert status == 1
    assert "Best design: objective -1" in out
    assert all(text in err for text in ("Traceback", "ZeroDivisionError", "At the design {'n': 2"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("run boltz", "Did you mean 'bolts'"),
        ("run rusty", "No module named 'no_module'"),
        ("run missing.py", "no file missing.py"),
        ("run typo.py", "typo.py, line 2: AttributeError"),
        ("run study.py:nosy", "Did you mean 'noisy'"),
        ("run study.py:SPACE", "must be a Problem"),
        ("run study.py:noisy --set a=1", "not a function"),
        ("run bolts --set cuont=1", "Did you mean 'count'"),
        ("run bolts --set count", "KEY=VALUE"),
        ("run bolts --max-evals 0", "at least 1"),
        ("run bolts --method mvmad", "Did you mean 'mvmads'"),
        ("run bolts --journal study.py", "not an mvmads journal"),
        ("run bolts --known missing.csv", "cannot be read"),
        ("run bolts --journal a --csv a", "would overwrite"),
        ("run bolts --csv missing/a.csv", "folder that exists"),
        ("run bolts --csv study.py", "is not a table"),
        ("run bolts --journal=", "must be the path of a file"),
        ("run bolts --max-e 3", "unrecognized arguments"),
        ("run study.py --set best=many", "--set best must be a whole number"),
        ("run study.py --set scale=4,2", "--set scale must be a number"),
        ("run study.py:switched --set fast=maybe", "--set fast must be true or false"),
        ("run bolts --plugin rusty", "failed on import"),
        ("run bolts --workers 2 --scheduler inproc://none", "not both"),
    ],
)
def test_bad_usage_gives_status_2_and_no_traceback(mvmads, line, cause):
    status, _, err = mvmads(line)
    assert status == 2
    assert cause in err
    assert "Traceback" not in err


def test_a_plugin_describes_its_design_though_another_is_broken(mvmads):
    status, out, err = mvmads("run bolts --set count=6")
    assert (status, err) == (0, "")
    assert out.endswith("A joint with 6 bolts\n")


def test_plugins_are_listed_with_their_problems_or_why_they_are_broken(mvmads):
    status, out, _ = mvmads("plugins")
    assert status == 0
    assert "joints (joints 1.0)\n  hooks: problems, describe\n  problem bolts: Choose the number of bolts.\n" in out
    assert "--set count=4" in out
    assert "rusty (joints 1.0)\n  broken: the plugin 'rusty' failed on import: ModuleNotFoundError" in out


def test_a_key_rebuilds_the_problem_of_a_plugin_and_never_runs_a_file(mvmads, capsys):
    mvmads("run bolts --set count=6 --max-evals 1 --journal plugin.jsonl")
    mvmads("run study.py --max-evals 1 --journal file.jsonl")
    assert problem_from_key(read_journal("plugin.jsonl")._inputs["key"]).objective({"n": 6}) == 0
    assert problem_from_key(read_journal("file.jsonl")._inputs["key"]) is None
    assert capsys.readouterr().out == ""

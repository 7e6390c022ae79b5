import json
import shlex
from pathlib import Path

import pytest

from mvmads import read_journal
from mvmads.cli.assignments import keywords_for, spelled

STUDY = r"""
import mvmads as mv

SPACE = {"n": mv.Integer(0, 9), "finish": mv.Categorical({"matte": 1.5, "gloss": 2.5})}
problem = mv.Problem(lambda x: abs(x["n"] - 3) + x["finish"], SPACE, max_evals=2)
outage = mv.Problem(lambda x: 1 if x["n"] == 4 and x["finish"] == 1.5 else None, SPACE, x0={"n": 4})
trade = mv.Problem(
    lambda x: (x["n"], x["n"] ** 0.5),
    {"n": mv.Integer(0, 100), "a name too long to fit " * 4: mv.Integer(0, 0)},
    goals=[mv.Goal("mass", unit="kg"), mv.Goal("life", maximize=True)],
    x0=[{"n": n} for n in range(101)],
    max_evals=101,
)
flat = mv.Problem(lambda x: (1, 2), {"t": mv.Real(0, 1)}, goals=trade.goals, max_evals=30)

def unruly_objective(x):
    if x["wall\n\x1b[2J"]:
        raise mv.EvaluationFailed("\x1b[31m")
    return mv.Outcome(1, constraints={"a\rb": -1}, equalities={"\x9b\u202e": 0})

unruly = mv.Problem(unruly_objective, {"wall\n\x1b[2J": mv.Integer(0, 1)}, goals=mv.Goal("m\x07", unit="\x1b"))
"""


@pytest.fixture(autouse=True)
def study(command):
    Path("plate.py").write_text(STUDY)


def test_max_time_alone_lifts_the_budget_of_the_problem(command):
    counts = [
        json.loads(command(f"run plate.py --json {options}")[1])["nfev"]
        for options in ("", "--max-time 600", "--max-time 600 --max-evals 3")
    ]
    assert counts == [2, 20, 3]


def test_patience_and_retry_failed_reach_the_run(command):
    _, out, err = command("run plate.py:outage --patience 4 --journal run.jsonl --json")
    assert (json.loads(out)["stop"], json.loads(out)["nfev"]) == ("failing", 5)
    assert "--retry-failed" in err
    assert (
        json.loads(command("run plate.py:outage --patience 4 --journal run.jsonl --json --retry-failed")[1])["nfev"]
        == 9
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("given", "starts"),
    [
        ({"finish": "gloss", "n": 9}, [{"n": 9, "finish": "gloss"}]),
        ([{"n": 1}, {"n": 2}], [{"n": 1, "finish": "matte"}, {"n": 2, "finish": "matte"}]),
    ],
)
def test_x0_takes_designs_with_the_names_of_their_labels(command, given, starts, encoding):
    Path("x.json").write_text(json.dumps(given), encoding)
    assert command("run plate.py --x0 x.json --journal run.jsonl")[0] == 0
    assert [each.x for each in read_journal("run.jsonl").history][: len(starts)] == starts


def test_x0_takes_an_earlier_result(command):
    Path("x.json").write_text(command("run plate.py --max-evals 20 --json")[1])
    assert json.loads(command("run plate.py --x0 x.json --max-evals 1 --json")[1])["x"] == {"n": 3, "finish": "matte"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "cannot be read as JSON"),
        (b"{'n': 1}", "line 1 column 2"),
        (b"[1, 2]", "must hold a design"),
        (b'{"n": 1, "n": 2}', "'n' twice"),
        (b'{"finish": "mate"}', "Did you mean 'matte'"),
        (b'{"finish": "mat\xe9"}', "save it as UTF-8"),
        (b'{"x": null, "fun": null, "nfev": 3, "stop": "max_evals"}', "no feasible design"),
    ],
)
def test_a_bad_x0_file_is_named_with_the_cause(command, content, cause):
    Path("x.json").write_bytes(content)
    status, _, err = command("run plate.py --x0 x.json")
    assert (status, cause in err, "x.json" in err) == (2, True, True)


def test_the_front_is_thinned_to_fit_the_terminal_and_whole_in_json(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    title, header, *rows, _ = command("run plate.py:trade --method mvmads")[1].split("\n\n")[1].splitlines()
    assert title.startswith("Front: 20 of its 101 designs")
    assert header.split() == ["id", "mass", "(kg)", "life", "n"]
    assert [rows[0].split(), rows[-1].split()] == [["0", "0", "0", "0"], ["100", "100", "10", "100"]]
    assert [row.split()[1] for row in rows if "*" in row] == ["38"]  # n / 100 meets 1 - √n / 10 at n = 38.2
    printed = json.loads(command("run plate.py:trade --method mvmads --json")[1])
    assert [(each["x"]["n"], each["fun"]) for each in printed["front"]] == [(n, [n, n**0.5]) for n in range(101)]


def test_designs_with_equal_values_do_not_fill_the_table(command):
    assert "Front: 1 of its 30 designs" in command("run plate.py:flat --method mvmads")[1]


def test_no_control_code_reaches_the_terminal(command):
    for line in ("run plate.py:unruly --journal run.jsonl", "status run.jsonl"):
        status, out, err = command(line)
        assert status == 0
        assert (out + err).replace("\n", "").isprintable()
        assert r"wall\n\x1b[2J" in out


@pytest.mark.parametrize("default", [(400.0, 700.0), (1,), ("a b", "c"), {"k": [1, None]}, "12", "it's", "", None, 2.5])
def test_a_listed_default_reads_back_as_itself(default):
    (text,) = shlex.split(shlex.quote(spelled(default)))
    assert keywords_for("study", lambda option: None, {"option": text}) == {"option": default}

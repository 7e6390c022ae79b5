import json
from pathlib import Path

import pytest

STUDY = """
import mvmads as mv

def jump(x):
    yield mv.Move(x | {"key": 777}, name="jump")

def problem(stop=False):
    def gain(x):
        print("solving")
        if stop:
            raise KeyboardInterrupt
        return 5.0 * (x["key"] == 777) - (x["t"] - 0.123) ** 2 - (x["u"] - 0.7) ** 2

    space = {"key": mv.Integer(0, 10**6), "t": mv.Real(0, 1), "u": mv.Real(0, 1)}
    return mv.Problem(gain, space, goals=mv.Goal("gain", maximize=True), neighbors=jump, trigger=0, max_evals=40)
"""


@pytest.fixture(autouse=True)
def study(command):
    Path("study.py").write_text(STUDY)


def test_json_has_the_final_value_of_each_variant_for_each_seed(command):
    status, output, errors = command("compare study.py --method mvmads --seeds 7 --json")
    variants = json.loads(output)["variants"]
    assert (status, [each["name"] for each in variants]) == (0, ["all moves", "built-in moves", "without jump"])
    assert [[fun > 4 for fun in each["fun"]] for each in variants] == [[True] * 7, [False] * 7, [False] * 7]
    assert [each["verdict"] for each in variants] == [None, "helps", "helps"]
    assert errors.index("at most 840 evaluations") < errors.index("solving")
    for variant, option in zip(variants[1:], ["--builtin-moves", "--without-move jump"], strict=True):
        assert (
            json.loads(command(f"run study.py --method mvmads --seed 3 --json {option}")[1])["fun"] == variant["fun"][3]
        )


def test_a_finished_comparison_is_printed_again_at_no_cost(command):
    line = "compare study.py --method mvmads --seeds 1 --journal runs --progress"
    assert "120/120" in command(line)[2]
    status, output, errors = command(f"{line} -o page.html")
    assert (status, "solving" in output, "3 of the 3 runs are done" in errors) == (0, False, True)
    assert "without jump" in output and "without jump" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize("option", ["-o study.py", "-o missing/page.html", "--journal study.py", "--journal ."])
def test_a_bad_path_costs_no_evaluation(command, option):
    assert command(f"compare study.py {option}")[:2] == (2, "")
    assert Path("study.py").read_text() == STUDY


def test_an_interruption_says_how_to_resume(command):
    status, _, errors = command("compare study.py --set stop=true --journal runs")
    assert (status, "run the same command again" in errors) == (130, True)

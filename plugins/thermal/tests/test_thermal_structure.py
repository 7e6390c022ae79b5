import json
import shutil
from pathlib import Path

import pytest
from mvmads_thermal import problem

import mvmads as mv


def strut(*intercepts):
    layers = [{"material": "nylon", "thickness": d, "temperature": t} for d, t in intercepts]
    return {"intercepts": layers, "last_material": "teflon"}


@pytest.mark.parametrize("plugins", [[], ["thermal"]])
def test_own_objective_gets_only_physical_struts(plugins):
    study = problem(max_intercepts=4)
    result = mv.minimize(lambda x: study.objective(x).fun, study.space, plugins=plugins, max_evals=120, seed=0)
    for x in (evaluation.x for evaluation in result.history):
        faces = [4.2, *(each["temperature"] for each in x["intercepts"]), 300]
        assert faces == sorted(set(faces))
        assert sum(each["thickness"] for each in x["intercepts"]) <= 99 + 1e-7
    assert result.fun > 25


@pytest.mark.parametrize(
    "x",
    [strut((60, 20), (40, 70)), strut((9, 70), (9, 20)), strut((9, 20), (9, 20)), strut((9, 4.2)), strut((9, 300))],
)
def test_space_refuses_what_feasible_rejects_and_repairs_it(x):
    study = problem()
    assert not study.feasible(x)
    with pytest.raises(mv.SpaceError):
        study.space.validate(x)
    assert study.feasible(study.space.repair(x))


def test_own_start_is_evaluated_as_given():
    x0 = strut((1, 4.21), (98, 71))
    assert problem().minimize(x0=x0, max_evals=3, seed=0).history[0].x == x0


def test_goal_has_its_unit():
    assert [problem(load=load).minimize(max_evals=1).goals[0].unit for load in (None, 1e4)] == ["W/cm", "W"]


@pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
def test_version_1_journal_resumes_with_every_evaluation(tmp_path):
    journal = Path(shutil.copy(Path(__file__).parent / "data" / "version-1.jsonl", tmp_path))
    lines = [json.loads(line) for line in journal.read_text().splitlines()]
    recorded = [(line["x"], line["fun"]) for line in lines if "fun" in line]
    result = problem(max_intercepts=3).minimize(max_evals=70, seed=0, journal=journal)
    assert (len(recorded), result.nfev) == (60, 70)
    assert [(each.x, each.fun) for each in result.history[:60]] == recorded
    assert mv.read_journal(journal).nfev == 70

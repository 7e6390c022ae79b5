import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvmads as mv
from mvmads.study.known import known_from
from mvmads.tables import TableError
from tests import bracket

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {"a": mv.Real(0, 2 / 3)}
GOALS = (mv.Goal("mass", unit="kg"), mv.Goal("life", maximize=True))


@pytest.fixture
def read(tmp_path):
    def read(*lines, space=SPACE, goals=None):
        (tmp_path / "lab.csv").write_text("\n".join(lines))
        return known_from(tmp_path / "lab.csv", mv.Space(space), *[goals] * bool(goals))

    return read


def facts(evaluations):
    names = ("x", "fun", "constraints", "equalities", "feasible", "error", "info", "seconds", "iteration", "move")
    return [[getattr(each, name) for name in names] for each in evaluations]


def test_table_of_the_first_release_reads_whole_and_has_todays_columns():
    path = Path(__file__).with_name("data") / "history-0.1.0.csv"
    failed, *rows = known_from(path, mv.Space(bracket.SPACE))
    assert (len(rows), failed.error, rows[-1].move) == (13, "EvaluationFailed: the mesher gave up", "change_label")
    assert [each._outcome for each in rows] == list(map(bracket.cost, (each.x for each in rows)))
    today = mv.minimize(bracket.cost, bracket.SPACE, x0=rows[-1].x, max_evals=1).to_dataframe()
    assert list(today) == [*pd.read_csv(path), "info.thickness"]


def test_data_frame_comes_back_like_the_history():
    result, _ = bracket.run()
    assert facts(known_from(result.to_dataframe(), result.space)) == facts(result.history)


def test_data_frame_may_hold_labels_themselves_an_index_and_narrow_floats():
    space = {"f": mv.Categorical([math.sin, None, " a", 1, "1"]), "t": mv.Real(0, 1, step=0.1)}
    labels = list(space["f"].choices)
    frame = pd.DataFrame({"f": labels, "t": np.float32([0.1] * 5), "fun": [1.234, 2, 3, 4, math.inf]})
    for each in (frame, frame.set_index("f")):
        rows = known_from(each, mv.Space(space))
        assert [row.x for row in rows] == [{"f": label, "t": 0.1} for label in labels]
        assert [row.fun for row in rows] == [1.234, 2, 3, 4, math.inf]
    with pytest.raises(TableError, match="the DataFrame: the header lacks 't'"):
        known_from(frame.drop(columns="t"), mv.Space(space))


@pytest.mark.parametrize(("column", "cell"), [("feasible", "FALSE"), ("feasible", "no"), ("error", "the rig broke")])
def test_row_that_is_marked_as_bad_is_not_feasible(read, column, cell):
    with pytest.warns(mv.MvmadsWarning, match=f"in row 2, `{column}`"):
        assert [each.feasible for each in read(f"a,fun,{column}", f"0.1,1,{cell}", "0.2,2,")] == [False, True]


@pytest.mark.parametrize(
    ("lines", "message", "feasible"),
    [
        (["a,fun,constraints.s,feasible", "0,1,3,yes"], "overrules", [False]),
        (["a,fun,error", "0,1,0.02"], "`error` is a number", [True]),
        (["a,fun,seconds", "0,1,1:20"], "`seconds` is not", [True]),
        (["a,fun"], "has no rows", []),
        (["a,fun", "0.5,1", "0.7,2"], "1 of 2 designs are outside this space.*row 3", [True]),
    ],
)
def test_what_cannot_be_used_gets_a_warning(read, lines, message, feasible):
    with pytest.warns(mv.MvmadsWarning, match=message):
        assert [each.feasible for each in read(*lines)] == feasible


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a,fun,feasible", "0,1,maybe"], "'maybe' is neither true nor false"),
        (["a,fun,constraints.s,Constraints.S", "0,1,5,-1"], "two columns for constraints 's'"),
        (["a,fun", "0.668,1"], "outside the bounds"),
        (["a,fun", "n/a,n/a", "0,1"], "row 2"),
        (["a,fun", "0,1", "mm,kg"], "row 3"),
        (["a,value", "0,1"], "lacks 'fun'"),
    ],
)
def test_what_is_unclear_is_refused(read, lines, message):
    with pytest.raises(TableError, match=message):
        read(*lines)


def test_gap_in_numbered_constraints_does_not_shift_them(read):
    assert read("a,fun,constraints[0],constraints[1]", "0,1,,-2")[0].constraints == {"1": -2}


@pytest.mark.parametrize("cell", ["0.666666666666667", "0.667", "6.67E-01", '"0,66667"'])
def test_rounded_bound_step_or_label_is_the_exact_one(read, cell):
    for variable in (mv.Real(0, 2 / 3), mv.Real(0, 1, step=1 / 3), mv.Categorical([1 / 3, 2 / 3])):
        assert read("a,fun", f"{cell},1", space={"a": variable})[0].x == {"a": 2 / 3}


@pytest.mark.parametrize(("no", "yes"), [("no", "Yes"), ("0", "1.0"), ("FALSCH", "WAHR"), ("N", "Y")])
def test_booleans_as_people_write_them(read, no, yes):
    for variable in (mv.Categorical([True, False]), mv.Integer(0, 1)):
        assert [each.x["a"] for each in read("a,fun", f"{no},1", f"{yes},2", space={"a": variable})] == [0, 1]


@pytest.mark.parametrize("units", ["mm,kg,", "[mm],(W/m),MPa", "-,kg,-", "1,kg,1/s", "°C,,%", "-,-,"])
def test_row_of_units_is_passed_over(read, units):
    assert [each.fun for each in read("a,fun,constraints.s", units, "0.5,3,-1")] == [3]


def test_goal_in_another_unit_gets_a_warning(read):
    with pytest.warns(mv.MvmadsWarning, match="'mass' is in g, but the goal is in kg"):
        read("a,mass", "mm,g", "0.5,3", goals=GOALS[:1])


def told(goals, *outcomes):
    starts = [{"a": place / 10} for place in range(len(outcomes))]
    optimizer = mv.Optimizer(SPACE, goals=goals, x0=starts, batch_size=len(starts))
    for trial, outcome in zip(optimizer.ask(), outcomes, strict=True):
        optimizer.tell(trial, outcome)
    return optimizer.result()


def test_several_goals_and_equalities_come_back_and_the_front_is_marked(tmp_path):
    level = mv.Outcome((3, 9), equalities={"level": 0.01}, tolerance=0.1)
    result = told(GOALS, (1, 5), (2, 4), level, None)
    result.to_csv(tmp_path / "run.csv")
    for frame in (result.to_dataframe(), pd.read_csv(tmp_path / "run.csv")):
        assert frame[["mass", "life"]].dropna().to_numpy().tolist() == [[1, 5], [2, 4], [3, 9]]
        assert list(frame["front"]) == [True, False, True, False]
    for known in (result, result.to_dataframe(), tmp_path / "run.csv"):
        assert facts(known_from(known, result.space, GOALS)) == facts(result.history)
        assert known_from(known, result.space, GOALS[::-1])[0].fun == (5, 1)


def test_one_named_goal_is_in_fun_and_under_its_name_which_must_agree():
    frame = told(GOALS[1], 4, None).to_dataframe()
    assert frame["fun"][0] == frame["life"][0] == 4
    for each in (frame, frame.drop(columns="fun"), frame.drop(columns="life")):
        assert [row.fun for row in known_from(each, mv.Space(SPACE), GOALS[1:])] == [4, -math.inf]
    with pytest.raises(TableError, match="differs from 'life'"):
        known_from(frame.assign(fun=5), mv.Space(SPACE), GOALS[1:])


def test_goal_named_like_a_variable_or_a_field_has_its_own_column():
    goals = (mv.Goal("a"), mv.Goal("error"))
    frame = told(goals, (1, 2)).to_dataframe()
    assert frame[["a", "goal.a", "goal.error"]].to_numpy().tolist() == [[0, 1, 2]]
    assert known_from(frame, mv.Space(SPACE), goals)[0].fun == (1, 2)


def test_result_of_another_goal_is_refused():
    with pytest.raises(mv.UsageError, match=r"values of mass \(kg\), but the goal is life"):
        known_from(told(GOALS[0], 1), mv.Space(SPACE), GOALS[1:])


def test_result_fits_a_changed_space_in_part_or_says_how_to_add_a_variable():
    result = told(None, 1, 2, 3)
    with pytest.warns(mv.MvmadsWarning, match=r"1 of 3 .*known\[0\]"):
        assert [each.fun for each in known_from(result, mv.Space({"a": mv.Real(0.1, 1)}))] == [2, 3]
    with pytest.raises(mv.SpaceError, match=r"is missing.*assign"):
        known_from(result, mv.Space(SPACE | {"c": mv.Real(0, 1)}))

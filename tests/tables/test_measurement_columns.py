import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.study.known import known_from

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
SPACE = mv.Space({"a": mv.Real(0, 1)})
MASS = mv.Goal("mass")
NAMES = ["a", "A", "id", "fun", "Mass", "error", "-3dB", "=1+1", "info.x", "limits.a", "constraints.s", "v(out)", "µ"]


def run(*outcomes, **options):
    answers = iter(outcomes)
    return mv.minimize(lambda x: next(answers), SPACE, max_evals=len(outcomes), seed=0, **options)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(NAMES), st.floats(allow_nan=False), min_size=1, max_size=4))
def test_measurements_come_back_whatever_their_names(tmp_path_factory, measured):
    limits = (mv.Limit(next(iter(measured)), high=0),)
    result = run(measured | {"mass": 1.5}, goals=MASS, limits=limits)
    result.to_csv(path := tmp_path_factory.mktemp("table") / "run.csv")
    for known in (path, result.to_dataframe()):
        (row,) = known_from(known, SPACE, (MASS,), limits)
        assert (row.measurements, row.feasible) == (measured | {"mass": 1.5}, next(iter(measured.values())) <= 0)


def test_numbers_in_info_and_standard_errors_get_columns_and_come_back():
    info = {"cells": 400, "mesh": {"size": 0.5}, "note": "fine", "ok": True}
    frame = run(mv.Outcome(3, info=info, standard_error=0.25), goals=MASS).to_dataframe()
    assert frame.filter(regex=r"\.").iloc[0].to_dict() == {
        "standard_error.mass": 0.25,
        "info.cells": 400,
        "info.mesh.size": 0.5,
    }
    (row,) = known_from(frame, SPACE, (MASS,))
    assert (row.info, row.standard_error) == (info, 0.25)
    assert known_from(frame.drop(columns="info"), SPACE, (MASS,))[0].info == {"cells": 400, "mesh.size": 0.5}
    assert known_from(pd.DataFrame({"a": [0], "fun": 1, "Standard error": 0.5}), SPACE)[0].standard_error == 0.5
    assert known_from(frame.rename(columns=str.upper), SPACE, (MASS,))[0].standard_error == 0.25


def test_a_row_that_failed_for_one_value_serves_once_that_is_not_needed(tmp_path):
    goals = (MASS, mv.Goal("spread"))
    run((73.125, math.nan), RuntimeError("the mesher gave up"), goals=goals).to_csv(path := tmp_path / "run.csv")
    assert [row.fun for row in known_from(path, SPACE, (MASS,))] == [73.125, math.inf]
    assert [row.status for row in known_from(path, SPACE, goals)] == ["failed"] * 2


def test_the_column_fun_is_not_taken_for_a_goal_that_it_was_not_written_for():
    with pytest.raises(mv.UsageError, match="lacks 'cost'"):
        known_from(run(1, 2, goals=MASS).to_dataframe(), SPACE, (mv.Goal("cost"),))

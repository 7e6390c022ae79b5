"""What the user's code hands over is read by its values, and copied if it may change."""

import threading
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mvmads as mv

LINE = {"t": mv.Real(0, 1)}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame([3.0, -5.0]),
        pd.DataFrame({"root": [3], "tip": [-5]}),
        pd.Series([3, -5], index=["root", "tip"]),
        np.array([[3], [-5]]),
        [3, -5],
        (np.array([3]), np.array([-5])),
    ],
)
def test_tables_and_arrays_are_read_by_their_values(table):
    outcome = mv.Outcome(0, constraints=table, hard_constraints={"stress": table, "gap": np.ones(1)})
    assert outcome.constraints == (3, -5)
    assert outcome.hard_constraints == {"stress[0]": 3, "stress[1]": -5, "gap": 1}


@pytest.mark.parametrize("cell", [pd.DataFrame([[2.0]]), pd.Series([2.0], index=["mass"])])
def test_a_table_of_one_cell_is_a_number(cell):
    assert mv.minimize(lambda x: cell, LINE, max_evals=1).fun == 2


@pytest.mark.parametrize("values", [np.ma.masked_invalid([-1, np.nan]), pd.Series([-1, None], dtype="Float64")])
def test_a_missing_constraint_value_is_a_failure(values):
    assert mv.minimize(lambda x: mv.Outcome(1, constraints=values), LINE, max_evals=1).history[0].error


def test_arrays_in_a_sequence_are_read_one_after_the_other():
    assert mv.Outcome(0, constraints=[np.array([1, 2]), 3, pd.Series([4, 5])]).constraints == (1, 2, 3, 4, 5)


def test_numbering_an_array_cannot_hide_another_constraint():
    with pytest.raises(mv.UsageError, match="name twice"):
        mv.Outcome(0, constraints={"s[0]": 1, "s": [-1, -1]})


@pytest.mark.parametrize(("miss", "holds"), [(0.1, True), (-0.1, True), (0.11, False), (-0.11, False)])
def test_an_equality_holds_within_its_tolerance(miss, holds):
    result = mv.minimize(lambda x: mv.Outcome(1, equalities={"volume": miss}, tolerance=0.1), LINE, max_evals=1)
    assert (result.success, result.history[0].equalities) == (holds, {"volume": miss})


@dataclass
class Reading:
    t: float


@pytest.mark.parametrize(
    ("buffer", "write", "read"),
    [
        (np.zeros(1), lambda b, t: b.fill(t), lambda b: b[0]),
        ({"log": [], "lock": threading.Lock()}, lambda b, t: b["log"].append(t), lambda b: b["log"][-1]),
        ((Reading(0),), lambda b, t: setattr(b[0], "t", t), lambda b: b[0].t),
        (SimpleNamespace(), lambda b, t: setattr(b, "t", t), lambda b: b.t),
        (pd.DataFrame({"t": [0.0]}), lambda b, t: b.__setitem__("t", t), lambda b: b["t"][0]),
    ],
)
def test_info_is_kept_as_it_was_returned(buffer, write, read):
    def objective(x):
        write(buffer, x["t"])
        return mv.Outcome(x["t"], info=buffer)

    history = mv.minimize(objective, LINE, max_evals=4, method="mvmads").history
    assert [read(each.info) for each in history] == [each.x["t"] for each in history]


def test_labels_and_objects_that_equal_only_themselves_stay_the_same_objects_in_info():
    label, solver = Reading(1), threading.Event()
    result = mv.minimize(lambda x: mv.Outcome(0, info=[x["a"], solver]), {"a": mv.Categorical([label])})
    assert result.best.info[0] is label
    assert result.best.info[1] is solver


def test_a_problem_keeps_its_own_start_and_key():
    x0, key = {"t": 0.25}, {"load": [1]}
    problem = mv.Problem(lambda x: x["t"], LINE, x0=x0, key=key, max_evals=1)
    x0["t"], key["load"][0] = 0.75, 2
    assert (problem.minimize().x, problem.key) == ({"t": 0.25}, {"load": [1]})

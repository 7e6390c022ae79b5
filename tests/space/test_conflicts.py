"""What the error for rules in conflict claims must be true."""

import numpy as np
import pytest

import mvmads as mv


def refusal(variables, *rules):
    with pytest.raises(mv.SpaceError) as caught:
        mv.Space(variables, rules=rules)
    return str(caught.value)


def test_both_rules_on_a_parent_are_named_and_an_innocent_one_is_not():
    space = {"n": mv.Integer(0, 20), "m": mv.Integer(0, 1, when={"n": [0]})}
    message = refusal(space, mv.Linear({"n": 1}, low=15), mv.Linear({"n": 1}, high=5), mv.Linear({"n": 1}, high=30))
    assert [f"rules[{place}]" in message for place in range(3)] == [True, True, False]


def test_a_rule_that_only_a_longer_list_runs_into_is_named():
    message = refusal({"a": mv.Repeat(mv.Real(0, 1), 1, 3, total=2.5)}, mv.Linear({"a": 1}, high=2))
    assert "total=2.5" in message
    assert "rules[0]" in message


WHOLE = {name: mv.Integer(0, 50) for name in "abcdef"}
WEIGHTS = [[473, 512, 755, 950, 350, 144], [823, 948, 249, 312, 869, 423]]


def equality(weights, total):
    return mv.Linear(dict(zip(WHOLE, weights, strict=True)), low=total, high=total)


def test_a_search_that_gives_up_claims_no_proof(monkeypatch):
    monkeypatch.setattr("mvmads.space.projection._MOST_NODES", 1)
    rules = [equality(row, int(np.dot(row, [44, 21, 13, 42, 13, 20]))) for row in WEIGHTS]
    assert "There may be one" in refusal(WHOLE, *rules)


def test_a_total_that_no_sum_of_the_weights_gives_is_proved_impossible():
    assert "no design within the bounds" in refusal(WHOLE, equality(WEIGHTS[0], 500))

"""Spaces that are small although a bound is infinite."""

import math

import pytest

import mvmads as mv
from mvmads.space.sampling import every_point, is_finite

FREE, COUNT = mv.Integer(-math.inf, math.inf), mv.Integer(0, math.inf)
DIAMOND = [mv.Linear({"a": 1, "b": sign}, low=-2, high=2) for sign in (1, -1)]


@pytest.mark.parametrize(
    ("variables", "rules", "count"),
    [
        ({"a": COUNT, "b": COUNT}, [mv.Linear({"a": 1, "b": 1}, high=4)], math.comb(6, 2)),
        ({"a": FREE, "b": FREE}, DIAMOND, 2**2 + 3**2),
        ({"a": mv.Real(-math.inf, 1, step=0.5)}, [mv.Linear({"a": 1}, low=-0.7)], 4),
        ({"parts": mv.Repeat(mv.Integer(1, math.inf), 1, 5, total=4)}, [], 2**3),  # the compositions of 4
    ],
)
def test_a_run_ends_once_it_has_seen_the_few_designs_that_rules_leave(variables, rules, count):
    space = mv.Space(variables, rules=rules)
    assert len(list(every_point(space))) == count
    result = mv.minimize(lambda x: len(str(x)), space, max_evals=40, seed=0)
    assert (result.nfev, result.stop) == (count, mv.Stop.EXHAUSTED)


@pytest.mark.parametrize(
    ("variables", "rules"),
    [
        ({"a": FREE, "b": FREE}, DIAMOND[:1]),
        ({"a": FREE, "b": FREE, "c": COUNT}, DIAMOND),
        ({"a": FREE, "b": mv.Real(0, 1)}, DIAMOND),
        ({"a": COUNT, "b": mv.Integer(0, 1, when={"a": [0]})}, [mv.Linear({"a": 1}, low=0)]),
    ],
)
def test_rules_that_leave_a_way_out_do_not_make_a_space_finite(variables, rules):
    assert not is_finite(mv.Space(variables, rules=rules))


def test_a_search_for_a_design_that_feasible_allows_is_not_made_in_full_again_and_again():
    def feasible(x):
        calls.append(x)
        return x["a"] in (0, 1)

    calls = []
    optimizer = mv.Optimizer(
        {"a": mv.Real(0, 1)}, x0=[{"a": 0}, {"a": 1}], feasible=feasible, asynchronous=True, seed=0
    )
    optimizer.ask(3)
    before = len(calls)
    optimizer.tell(optimizer.pending[0], 1)
    optimizer.ask(2)
    assert len(calls) - before < before / 5

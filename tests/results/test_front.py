import math

from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv

quick = settings(max_examples=60, derandomize=True, deadline=None)


@st.composite
def tables(draw):
    """Goals, and rows of their values with a constraint. Few distinct values make ties and failures common."""
    signs = draw(st.lists(st.booleans(), min_size=2, max_size=6))
    values = st.tuples(*[st.sampled_from([0.0, 1.0, 2.0, 3.0] * 5 + [math.nan]) for _ in signs])
    rows = draw(st.lists(st.tuples(values, st.sampled_from([-1, -1, 1])), min_size=1, max_size=25))
    return [mv.Goal(f"g{place}", maximize=sign) for place, sign in enumerate(signs)], rows


def result_of(goals, outcomes, batch_size=1):
    starts = [{"row": row} for row in range(len(outcomes))]
    space = {"row": mv.Integer(0, len(outcomes))}
    optimizer = mv.Optimizer(space, goals=goals, x0=starts, method="mvmads", batch_size=batch_size)
    for _ in outcomes:
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, outcomes[trial.x["row"]])
    return optimizer.result()


@quick
@given(tables(), st.sampled_from([1, 4]))
def test_front_is_what_a_comparison_of_all_pairs_leaves(table, batch_size):
    goals, rows = table
    result = result_of(goals, [mv.Outcome(values, constraints=[excess]) for values, excess in rows], batch_size)
    costs = {
        row: [-value if goal.maximize else value for goal, value in zip(goals, values, strict=True)]
        for row, (values, excess) in enumerate(rows)
        if excess <= 0 and not any(map(math.isnan, values))
    }
    expected = [
        row
        for row, own in costs.items()
        if not any(other != own and all(map(float.__le__, other, own)) for other in costs.values())
    ]
    assert [each.id for each in result.front] == sorted(expected, key=costs.get)
    assert result.best in result.front if expected else result.best is None


def test_best_design_is_the_one_whose_worst_goal_is_least_bad():
    result = result_of([mv.Goal("mass"), mv.Goal("life", maximize=True)], [(0, 0), (1, 500), (4, 700), (10, 1000)])
    assert (result.fun, result.x) == ((4, 700), {"row": 2})  # 0.4 and 0.3 of the way to the worst, against 0.1 and 0.5


@quick
@given(tables(), st.sampled_from([1e-9, 0.3, 7e12]), st.sampled_from([0, 273.15]))
def test_units_do_not_change_the_balanced_design(table, factor, offset):
    goals, rows = table
    converted = [((values[0] + offset) * factor, *values[1:]) for values, _ in rows]
    assert result_of(goals, converted).x == result_of(goals, [values for values, _ in rows]).x


def test_a_constant_goal_and_an_unbounded_one_leave_a_balanced_design():
    goals = [mv.Goal("a"), mv.Goal("b"), mv.Goal("c")]
    assert result_of(goals, [(0, 9, 5), (1, 1, 5), (9, 0, 5)]).fun == (1, 1, 5)
    assert result_of(goals, [(0, 1e308, 5), (1, -math.inf, 5)]).success


def test_with_one_goal_the_front_is_the_best_design():
    result = result_of(None, [2, 1, 1])
    assert result.front == [result.best]
    assert result_of(None, [None]).front == []

import pytest

from benchmarks.catalogs import parts, pools, reactions, sizing


@pytest.mark.parametrize(
    ("problem", "sizes", "published"),
    [
        (sizing.ten_bar, [33.5, 1.62, 22.9, 14.2, 1.62, 1.62, 7.97, 22.9, 22.0, 1.62], 5490.74),
        (sizing.tower, [0.1, 0.3, 3.4, 0.1, 2.1, 1.0, 0.5, 3.4], 484.85),
        (sizing.network, [18, 10, 16, 4, 16, 10, 10, 1], 419_000),
    ],
)
def test_the_published_design_has_its_value_and_just_keeps_the_limits(problem, sizes, published):
    outcome = problem(sizes)
    assert outcome.fun == pytest.approx(published, abs=0.01)
    assert -0.03 < max(outcome.constraints) <= 0


@pytest.mark.parametrize("group", [parts, reactions])
def test_the_forms_of_a_problem_give_the_same_rows_the_same_value(group):
    posed = [group.TUNING[0].pose(form, 0) for form in group.FORMS]
    values = [objective({name: each.choices[1] for name, each in space.items()}) for objective, space in posed]
    assert values[0] is not None
    assert all(value == values[0] for value in values)


def test_five_candidates_of_a_pool_reach_its_level():
    case = pools.TUNING[1]
    objective, space = case.pose("pool", 0)
    level = case.level(0)
    assert sum(objective({"row": row}) <= level for row in space["row"].choices) == 5

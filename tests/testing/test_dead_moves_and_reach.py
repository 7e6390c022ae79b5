"""The kit reports useless moves, parts of the space that are out of reach, and false symmetries."""

import pytest

import mvmads as mv
from mvmads.neighborhoods import change_label, swap_items
from mvmads.testing import check_neighbors, check_problem, compare

ANGLE = mv.Categorical([0, 45, 90])
SHORT, LONG = {"s": mv.Repeat(ANGLE, 3, 3)}, {"s": mv.Repeat(ANGLE, 12, 12)}


def swapped(items, first, second):
    items = list(items)
    items[first], items[second] = items[second], items[first]
    return items


@pytest.mark.parametrize(
    ("design", "cause"), [(lambda x: x, "the same design as x"), (lambda x: {"s": [90] * 3}, "`feasible` rejected")]
)
def test_move_that_never_gives_a_usable_neighbor_is_named(design, cause):
    def moves(x, space):
        yield from change_label(x, space)
        yield mv.Move(design(x), name="dead")

    with pytest.raises(AssertionError, match=f"the move 'dead' of .* never gave a usable neighbor: .*{cause}"):
        check_neighbors(moves, SHORT, feasible=lambda x: x["s"] != [90] * 3, samples=5)


def test_function_that_gives_nothing_is_named():
    def idle(x):
        return []

    with pytest.warns(mv.MvmadsWarning, match="'neighbors=idle' gave no neighbor"):
        check_neighbors([change_label, idle], SHORT, samples=5)


def all_but_the_last(x):
    return [{"s": [*x["s"][:place], angle, *x["s"][place + 1 :]]} for place in range(11) for angle in (0, 45, 90)]


def two_apart(x):
    return [{"s": swapped(x["s"], place, place + 2)} for place in range(10)]


def even_orders(x):
    return [{"s": swapped(swapped(x["s"], place, place + 1), place + 1, place + 2)} for place in range(2)]


@pytest.mark.parametrize(
    ("moves", "space", "x0", "cause"),
    [
        (swap_items, LONG, [0, 45, 90] * 4, r"no move ever changed how often \d+ occurs among"),
        (all_but_the_last, LONG, [0] * 12, r'no move ever changed x\["s"\]\[11\]'),
        (two_apart, {"s": mv.Permutation(range(12))}, range(12), r'among x\["s"\]\[0\], x\["s"\]\[2\]'),
        (even_orders, {"s": mv.Permutation(range(4))}, range(4), "they reach only 12 choices"),  # half of 4!
    ],
)
def test_part_of_the_space_that_is_out_of_reach_is_reported(moves, space, x0, cause):
    with pytest.raises(AssertionError, match=f"out of reach: .*{cause}"):
        check_neighbors(moves, space, x0={"s": list(x0)}, samples=4)
    check_neighbors(moves, space, x0={"s": list(x0)}, samples=4, exempt="s")


def test_adjacent_swaps_reach_every_order():
    check_neighbors(swap_items, {"s": mv.Permutation([0, 0, 45, 90])}, samples=4)
    check_neighbors(swap_items, {"s": mv.Permutation(range(12))}, samples=4)


def with_form(form, objective):
    class Form:
        @mv.hookimpl
        def mvmads_canonical(self, x):
            return {"s": form(x["s"])}

    return mv.Problem(objective, LONG, plugins=[Form])


def test_canonical_form_must_be_idempotent_and_keep_the_value():
    options = {"samples": 4, "max_evals": 5}
    check_problem(with_form(sorted, lambda x: sum(x["s"])), **options)
    with pytest.raises(AssertionError, match="not idempotent"):
        check_problem(with_form(lambda s: s[::-1], lambda x: sum(x["s"])), **options)
    with pytest.raises(AssertionError, match="changes the objective's value"):
        check_problem(with_form(sorted, lambda x: sum(x["s"][:6])), **options)


class Oracle:
    @mv.hookimpl
    def mvmads_searches(self):
        def guess(state):
            yield [{"a": 777}]

        return {"guess": lambda: guess}


def test_compare_judges_a_problems_own_search_and_counts_the_hits():
    method = mv.Method(searches=["guess"])
    problem = mv.Problem(lambda x: float(x["a"] != 777), {"a": mv.Integer(0, 10**6)}, plugins=[Oracle], method=method)
    assert problem.minimize(max_evals=5).best.step == "guess"
    assert problem.minimize(max_evals=5, method="mvmads").fun == 1
    comparison = compare(problem, seeds=2, target=0, max_evals=5, progress=False)
    found = {each.name: each.evals_to_target for each in comparison.variants}
    assert found == {"all moves": [2, 2], "built-in moves": [None, None], "without guess": [None, None]}
    lines = str(comparison).splitlines()
    assert "after at most 5 evaluations" in lines[0]
    assert [line.split()[4:6] for line in lines[3:5]] == [["2/2", "2"], ["0/2", ">5"]]

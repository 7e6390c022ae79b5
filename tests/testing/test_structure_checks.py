import pytest

import mvmads as mv
from mvmads.neighborhoods import builtin_moves, change_label, remove_item, split_item
from mvmads.testing import check_neighbors, check_problem

SHARES = mv.Space({"shares": mv.Repeat(mv.Real(0, 1), 1, 3, total=1)})


def drop_last(x):
    return [{"shares": x["shares"][:-1]}] if len(x["shares"]) > 1 else []


def test_neighbor_that_breaks_the_structure_is_a_fault_unless_allowed():
    with pytest.raises(AssertionError, match=r"breaks the declared structure: neighbors\[0\] breaks total=1 .* by "):
        check_neighbors([drop_last, split_item], SHARES, samples=5)
    with pytest.warns(mv.MvmadsWarning, match="drop_last' never gave a usable neighbor: they broke the declared"):
        check_neighbors([drop_last, split_item], SHARES, samples=5, in_bounds=False)
    check_neighbors([lambda x: map(SHARES.repair, drop_last(x)), split_item], SHARES, samples=5)


def test_moves_need_reach_only_what_the_rules_allow():
    variables = {"kind": mv.Categorical(list("abc")), "size": mv.Real(0, 1, when={"kind": ["a", "b"]})}
    space = mv.Space(variables, rules=[mv.Linear({"size": 1}, low=0.5)])
    check_neighbors(change_label, space, samples=3)
    with pytest.raises(AssertionError, match="never reached the label 'b' of kind,"):
        check_neighbors(lambda x: [], space, samples=3)


def test_builtin_moves_pass_on_orders_and_subsets():
    space = {"order": mv.Permutation(list("abcd")), "some": mv.Subset(range(5), 0, 3)}
    check_neighbors(builtin_moves, space, samples=3)


@pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
def test_check_of_a_problem_says_which_moves_it_saw(capsys):
    problem = mv.Problem(lambda x: max(x["shares"]), SHARES, neighbors=[split_item, remove_item])
    check_problem(problem, samples=3, max_evals=10)
    assert [line.split(": ")[-1] for line in capsys.readouterr().out.splitlines()] == ["split_item", "remove_item"]


class Abstains:
    @mv.hookimpl
    def mvmads_neighbors(self, x):
        return None


@pytest.mark.parametrize("plugins", [[], [Abstains]])
def test_check_of_a_problem_warns_of_only_builtin_moves(plugins):
    with pytest.warns(mv.MvmadsWarning, match="only the built-in moves.*plugins="):
        check_problem(mv.Problem(lambda x: max(x["shares"]), SHARES, plugins=plugins), samples=3, max_evals=10)

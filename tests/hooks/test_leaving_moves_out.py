import warnings

import pytest

import mvmads as mv
from mvmads.neighborhoods import builtin_moves

SPACE = {"kind": mv.Categorical(list("abcd"))}


def jumps(x):
    return [mv.Move({"kind": "b"}, name="to_b"), mv.Move({"kind": "c"}, name="to_c")]


class Jumps:
    @mv.hookimpl
    def mvmads_neighbors(self, x):
        yield from jumps(x)

    @mv.hookimpl
    def mvmads_extended_poll_trigger(self):
        Jumps.was_asked = True
        return 0


def tried(problem, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no neighbor ever changed")
        return "".join(each.x["kind"] for each in problem.minimize(method="mvmads", **options).history)


def problem(**knowledge):
    return mv.Problem(lambda x: "abcd".index(x["kind"]), SPACE, **knowledge)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("own", [{"plugins": [Jumps]}, {"plugins": Jumps()}, {"neighbors": jumps}])
def test_moves_are_left_out_by_name_or_altogether(own):
    study = problem(**own)
    assert tried(study.without_moves("to_b")) == "ac"
    assert tried(study.without_moves("to_b").without_moves("to_c")) == "a"
    assert tried(study.with_builtin_moves()) == "abcd"
    assert tried(study.with_builtin_moves(), neighbors=lambda x: [{"kind": "d"}]) == "ad"
    assert tried(study) == "abc"


def test_the_other_hooks_stay():
    Jumps.was_asked = False
    tried(problem(plugins=[Jumps]).with_builtin_moves())
    assert Jumps.was_asked


def test_a_misspelled_move_is_pointed_out():
    with pytest.warns(mv.MvmadsWarning, match="leaving out 'to_bb' changed nothing.*Did you mean 'to_b'"):
        problem(plugins=[Jumps]).without_moves("to_bb").minimize()
    with pytest.raises(mv.UsageError, match="with_builtin_moves"):
        problem().without_moves()


@pytest.mark.parametrize(("options", "kinds"), [({"plugins": []}, "abc"), ({"neighbors": builtin_moves}, "abcd")])
def test_spellings_that_keep_the_moves_still_do_and_warn(options, kinds):
    with pytest.warns(mv.MvmadsWarning, match="keeps the moves of the problem's plugin 'Jumps'.*with_builtin_moves"):
        result = problem(plugins=[Jumps]).minimize(method="mvmads", **options)
    assert "".join(each.x["kind"] for each in result.history) == kinds
    with warnings.catch_warnings(action="error"):
        problem().minimize(**options)

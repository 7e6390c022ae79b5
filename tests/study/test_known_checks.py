import warnings

import pytest

import mvmads as mv

SPACE = {"t": mv.Real(1, 50)}


def stressed(x):
    """The optimum is 10."""
    return mv.Outcome(x["t"], constraints={"stress": 60 - 6 * x["t"]})


def run(known, objective=stressed, space=SPACE, **options):
    return mv.minimize(objective, space, known=known, **{"max_evals": 40, "seed": 0} | options)


@pytest.fixture
def table(tmp_path):
    def written(*lines):
        (tmp_path / "lab.csv").write_text("\n".join(lines))
        return tmp_path / "lab.csv"

    return written


@pytest.mark.parametrize("rows", [["5,5,-2", "5,5,30"], ["5,5,30", "5,5,-2"], ["12,1,-12", "12,12,-12"]])
def test_of_rows_that_contradict_each_other_the_worst_is_used(table, rows):
    with pytest.warns(mv.MvmadsWarning, match=r"lab.csv: .*row 2 with .*row 3 with .*Delete"):
        result = run(table("t,fun,constraints.stress", *rows))
    assert result.fun == pytest.approx(10, abs=0.01)


def test_the_worst_of_a_maximized_goal_is_the_lowest():
    with pytest.warns(mv.MvmadsWarning, match=r"known\[0\] with 9, known\[1\] with 7"):
        assert mv.maximize(lambda x: 0, SPACE, known=[({"t": 2}, 9), ({"t": 2}, 7)], max_evals=1).fun == 7


def test_a_design_that_failed_once_keeps_its_value_with_a_warning():
    with pytest.warns(mv.MvmadsWarning, match=r"known\[1\] as failed"):
        assert run([({"t": 2}, -1), ({"t": 2}, None)], lambda x: 0, max_evals=1).fun == -1


@pytest.mark.filterwarnings("error")
def test_repeated_rows_that_agree_are_no_trouble(table):
    assert run(table("t,fun", "5,-0.333333333333333", f"5,{-1 / 3}"), lambda x: 0, max_evals=1).x == {"t": 5}


def test_the_journal_overrules_a_row_that_contradicts_it(journal):
    run(None, x0={"t": 20}, max_evals=1, journal=journal)
    lucky = [({"t": 20}, mv.Outcome(2, constraints={"stress": -60}))]
    with pytest.warns(mv.MvmadsWarning, match=r"known\[0\] with 2 against evaluation 0 with 20"):
        assert run(lucky, max_evals=1, journal=journal).fun == 20


@pytest.mark.parametrize("options", [{}, {"batch_size": 4}, {"method": "mvmads", "max_evals": 80}])
@pytest.mark.parametrize(
    "lines",
    [
        ["t,fun", "5,5", "30,30"],
        ["t,fun,constraints.stress", "5,5,", "30,30,-120"],
        ["t,fun,constraints.strain", "5,5,-1"],
    ],
)
def test_a_row_that_lacks_a_constraint_is_evaluated_again_and_is_not_the_answer(table, lines, options):
    with pytest.warns(mv.MvmadsWarning, match="returns constraints.stress, which is missing from row 2"):
        result = run(table(*lines), **options)
    assert 10 <= result.fun < 10.5
    assert {"t": 5} in [each.x for each in result.history]
    assert [each.id for each in result.history] == list(range(result.nfev))


def test_a_lacking_row_is_not_the_answer_even_after_one_evaluation():
    with pytest.warns(mv.MvmadsWarning, match="missing"):
        assert run([({"t": 5}, 5)], x0={"t": 20}, max_evals=1).x == {"t": 20}


def test_a_lack_shows_in_a_space_of_labels_alone():
    def objective(x):
        return mv.Outcome("abc".index(x["m"]), equalities=[(x["m"] == "a" and 1.0) or 0.0])

    with pytest.warns(mv.MvmadsWarning, match=r"equalities\[0\]"):
        assert run([({"m": "a"}, 0)], objective, {"m": mv.Categorical(list("abc"))}).x == {"m": "b"}


@pytest.mark.filterwarnings("error")
def test_constraints_may_differ_between_structures():
    space = {"gaps": mv.Repeat(mv.Real(0, 1), 1, 3)}
    known = [({"gaps": [0.5]}, mv.Outcome(-1, constraints=[-0.5]))]
    result = run(known, lambda x: mv.Outcome(0, constraints=[gap - 1 for gap in x["gaps"]]), space)
    assert result.fun == -1
    assert any(len(each.constraints) > 1 for each in result.history)


@pytest.mark.parametrize(("own", "message", "best"), [({}, "set aside", 20), ({"mass": -1}, "which no row has", 5)])
def test_a_constraint_that_no_row_has_is_reported_at_any_label(own, message, best):
    space, known = SPACE | {"m": mv.Categorical(["a", "b"])}, [({"t": 5, "m": "a"}, mv.Outcome(5, constraints=own))]
    with pytest.warns(mv.MvmadsWarning, match=message):
        assert run(known, space=space, x0={"t": 20, "m": "b"}, max_evals=1).fun == best


def test_an_equality_must_hold_to_the_objectives_tolerance():
    known = [({"t": 5}, mv.Outcome(-1, equalities=[0.5], tolerance=1))]
    with pytest.warns(mv.MvmadsWarning, match="objective's tolerance"):
        assert run(known, lambda x: mv.Outcome(0, equalities=[0]), max_evals=2).fun == 0


@pytest.mark.parametrize("cut", [1, 2, 7])
def test_a_run_that_set_rows_aside_resumes_to_the_same_designs(journal, cut):
    known = [({"t": 5}, 5), ({"t": 30}, 30)]
    with warnings.catch_warnings(action="ignore"):
        whole = run(known, max_evals=12, method="mvmads")
        run(known, max_evals=cut, method="mvmads", journal=journal)
        resumed = run(known, max_evals=12, method="mvmads", journal=journal)
    assert resumed.history == whole.history
    assert mv.read_journal(journal).fun == whole.fun >= 10


def test_trials_that_are_out_when_rows_are_set_aside_can_still_be_told(journal):
    with mv.Optimizer(SPACE, x0=[{"t": 20}, {"t": 11}], batch_size=2, known=[({"t": 5}, 5)], journal=journal) as lab:
        first, second = lab.ask()
        with pytest.warns(mv.MvmadsWarning, match="missing"):
            lab.tell(second, stressed(second.x))
        lab.tell(first, stressed(first.x))
        assert (lab.result().fun, lab.ask()[0].x) == (11, {"t": 5})
    assert mv.read_journal(journal).fun == 11

import csv
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.study.known import known_from
from tests.bracket import SPACE, run


def facts(evaluations):
    return [(each.x, each.fun, each.constraints, each.hard_constraints, each.error, each.info) for each in evaluations]


def reread(path, space):
    return facts(known_from(path, mv.Space(space)))


@pytest.mark.parametrize("form", ["history", "result", "pairs", "csv"])
def test_known_evaluations_cost_no_budget_and_are_not_repeated(tmp_path, form):
    first, old = run()
    first.to_csv(tmp_path / "first.csv")
    pairs = ((each.x, mv.Outcome(each.fun, constraints=each.constraints)) for each in first.history)
    known = {"history": first.history, "result": first, "pairs": pairs, "csv": tmp_path / "first.csv"}[form]
    result, calls = run(known=known, max_evals=3)
    assert [each.id for each in result.history] == [0, 1, 2]
    assert len(calls) == result.nfev == 3
    assert not [x for x in calls if x in old]
    assert result.fun <= first.fun


def test_a_known_design_can_be_the_best_unless_feasible_rejects_it():
    x = {"process": "forged", "bolts": 12, "layers": []}
    known = [(x, mv.Outcome(-1, constraints={"stress": -8}))]
    result, _ = run(known=known)
    assert (result.x, result.best.id) == (x, -1)
    with pytest.warns(mv.MvmadsWarning, match="rejects 1 of the designs in known"):
        assert run(known=known, feasible=lambda x: x["bolts"] < 12)[0].fun >= 0


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (({"process": "forged", "bolts": 99, "layers": []}, 1), r'known\[0\]\[0\]\["bolts"\] is 99'),
        (({"process": "forged", "layers": []}, 1), "bolts.* is missing"),
        (({"process": "forged", "bolts": 2, "layers": []}, "1"), r"known\[0\]\[1\].*'1'"),
        ({"bolts": 2}, "pairs"),
    ],
)
def test_a_bad_pair_is_an_error_with_its_place(item, cause):
    with pytest.raises(mv.MvmadsError, match=cause):
        run(known=[item])


ODD = [
    "a; b",
    "=1+1",
    "<b>",
    "'=1+1",
    "-x",
    "@a",
    " a",
    "a",
    "A",
    "",
    "two\nlines",
    '"q"',
    "é",
    1,
    "1",
    None,
    -2.5,
    (1, 2),
]
NESTED = {
    "fun": mv.Categorical(ODD),
    "T": mv.Real(),
    "t": mv.Integer(-5, 5, when={"fun": ODD[::2]}),
    "step": mv.Categorical([object(), object()]),
    "=rows": mv.Repeat(mv.Repeat({"v": mv.Real(0, 1, when={"fun": ODD[:9]})}, 0, 2), 0, 2),
}
numbers = st.floats(-1e150, 1e150)
designs = st.fixed_dictionaries(
    {
        "fun": st.sampled_from(ODD),
        "T": numbers,
        "t": st.integers(-5, 5),
        "step": st.sampled_from(NESTED["step"].choices),
        "=rows": st.lists(st.lists(st.fixed_dictionaries({"v": st.floats(0, 1)}), max_size=2), max_size=2),
    }
)
constraints = st.lists(st.floats(allow_nan=False), max_size=11) | st.dictionaries(st.sampled_from("aB="), numbers)
outcomes = st.just(ValueError("=no")) | st.builds(
    mv.Outcome,
    numbers,
    constraints=constraints,
    hard_constraints=constraints,
    info=st.sampled_from([None, "=a", {"n": 1}]),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(designs, outcomes), min_size=1, max_size=4))
def test_our_csv_comes_back_unchanged_and_holds_no_formula(tmp_path_factory, pairs):
    path = tmp_path_factory.mktemp("csv") / "history.csv"
    optimizer = mv.Optimizer(NESTED, x0=[x for x, _ in pairs], batch_size=4, method="mvmads")
    for trial, (_, outcome) in zip(optimizer.ask(), pairs, strict=False):
        optimizer.tell(trial, outcome)
    optimizer.result().to_csv(path)
    expected = [(x, f, c or (), h or (), *rest) for x, f, c, h, *rest in facts(optimizer.result().history)]
    assert reread(path, NESTED) == expected
    with path.open(newline="", encoding="utf-8-sig") as file:
        texts = [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "+", "@", "-x"))]
    assert texts == []


HEADER = "process,bolts,porosity,layers[0].material,layers[0].thickness,fun,constraints.stress"
ROWS = ["cast,4,0.01,nylon,12.5,3.25,-1", "forged,5,,,,nan,"]


def test_a_table_typed_by_hand_needs_no_lengths_and_may_be_loose(tmp_path):
    (path := tmp_path / "lab.csv").write_text("\n".join([HEADER.upper(), ROWS[0].upper(), "forged,5.0,n/a,,,nan,"]))
    first = {"process": "cast", "bolts": 4, "porosity": 0.01, "layers": [{"material": "nylon", "thickness": 12.5}]}
    second = {"process": "forged", "bolts": 5, "layers": []}
    assert [each[:3] for each in reread(path, SPACE)] == [(first, 3.25, {"stress": -1}), (second, math.inf, ())]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("12.5", "12.5 mm", r"row 2, column 'layers\[0\].thickness': '12.5 mm' is not a plain number"),
        ("12.5", "0.0125", r"row 2, column 'layers\[0\].thickness': 0.0125 is outside the bounds"),
        ("nylon", "nylom", "row 2, .* Did you mean 'nylon'"),
        ("0.01", "", "row 2, column 'porosity': the cell is empty"),
        (",5,", ",5.5,", "row 3, column 'bolts': 5.5 is not a whole number"),
        ("bolts", "bolts (-)", r"lacks 'bolts'.* Did you mean 'bolts \(-\)'"),
        ("[0]", "[3]", "row 2, column 'layers': the list has 4 items"),
    ],
)
def test_a_bad_cell_is_reported_with_its_row_and_column(tmp_path, old, new, cause):
    (path := tmp_path / "lab.csv").write_text("\n".join([HEADER, *ROWS]).replace(old, new))
    with pytest.raises(mv.UsageError, match=cause):
        run(known=path)


def test_a_column_that_is_not_used_gets_a_warning(tmp_path):
    (path := tmp_path / "lab.csv").write_text("\n".join([HEADER.replace("constraints.", ""), *ROWS]))
    with pytest.warns(mv.MvmadsWarning, match="'stress'.* not used"):
        reread(path, SPACE)


@pytest.mark.parametrize("read", [str, mv.read_journal, lambda path: mv.read_journal(path).history])
def test_another_runs_journal_is_known_with_the_labels_that_its_names_stand_for(journal, read):
    space = {"curve": mv.Categorical([math.sin, math.cos]), "side": mv.Categorical({"left": "right", "right": "left"})}
    x = {"curve": math.cos, "side": "left"}
    mv.minimize(lambda x: -1, space, x0=x, max_evals=1, journal=journal)
    wider = space | {"curve": mv.Categorical([math.tan, math.cos, math.sin])}
    assert mv.minimize(lambda x: 0, wider, known=read(journal), max_evals=1).x == x


def test_a_variable_called_constraints_leaves_the_constraints_their_own_columns(tmp_path):
    space, x = {"constraints": mv.Repeat(mv.Real(0, 1), 1, 1)}, {"constraints": [0.25]}
    mv.minimize(lambda x: mv.Outcome(3, constraints=[-2]), space, x0=x, max_evals=1).to_csv(tmp_path / "a.csv")
    assert reread(tmp_path / "a.csv", space) == [(x, 3, (-2,), (), None, None)]


def test_two_variables_with_one_heading_are_refused(tmp_path):
    space = {"gaps": mv.Repeat(mv.Real(0, 1), 1, 1), "gaps[0]": mv.Real(0, 1)}
    with pytest.raises(mv.UsageError, match=r"two columns called 'gaps\[0\]'"):
        mv.minimize(lambda x: 0, space, max_evals=1).to_csv(tmp_path / "a.csv")

import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.command.output import Reader, kinds_from
from tests.programs import echo, python

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
GOALS = (mv.Goal("mass"), mv.Goal("life", maximize=True))
LINE = {"a": mv.Real(0, 1)}


def read(text, outputs=None, *, nomad=False, goals=None):
    reader = Reader(kinds_from(outputs), nomad, goals)
    return reader.parse(text, lambda doubt: warnings.warn(doubt, mv.MvmadsWarning, stacklevel=1))


@pytest.mark.parametrize(
    "after",
    [
        "********",
        "********\nDone",
        "mass\n  ********\nNormal termination",
        "mass = ********",
        "mass: NaN",
        "ERROR: mesh has a negative volume",
        " *** Error 12 in element 7",
        "error at t = 0.5",
        "error: 0 elements in the mesh",
        "Solution diverged",
        "The solver did not converge",
        "ValueError: math domain",
        "Segmentation fault",
        "3 errors, 0 warnings",
        "forrtl: severe (24): end-of-file during read",
        "sh: 1: solver: not found",
        "License checkout denied",
        "STOP 1",
        "None",
        "NA",
        "1.5E",
        "1'234.5",
        "1\N{NARROW NO-BREAK SPACE}234.5",
        "\N{MINUS SIGN}3.5",
        "٣.٥",
        "12.3456-78.9012",
        "(1+2j)",
        "np.float64(3.5)",
        "[1] 3.5",
        "#DIV/0!",
        "{'fun': 3.5}",
        'result: {"fun": 3.5}',
    ],
)
def test_a_logged_number_is_not_the_answer_if_an_error_or_an_unreadable_answer_follows(after):
    with pytest.raises(mv.EvaluationFailed, match="after its last numbers"):
        read(f"steps\n12\n{after}\n")


@pytest.mark.parametrize("stars", ["******** ********", "*" * 16, "results\n" + "*" * 16 + "\nDone"])
def test_a_row_of_overflows_does_not_uncover_the_row_before(stars):
    with pytest.raises(mv.EvaluationFailed, match="too wide"):
        read(f"1.5 2.5\n{stars}\n", "OBJ PB")


@pytest.mark.parametrize(
    "after",
    [
        "*" * 60,
        "* * * * *",
        "-----",
        "*** Done ***",
        "0 errors, 2 warnings",
        "Finished without errors",
        "Errors: 0",
        "failed steps = 0",
        "error estimate 1e-9",
        "max error in u: 0.002",
        "error = 1.5e-7",
        "2024-03-01",
        "12:30:01",
        "100%",
        "Done in 0.31 s",
        "solver 2.1.0, CPU time 1.5",
        "STOP 0",
        "Note: The following floating-point exceptions are signalling: IEEE_DENORMAL",
    ],
)
def test_a_harmless_log_may_follow_the_answer(after):
    assert read(f"an error was corrected\n12\n{after}\n").fun == 12


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("3.5\n**********\nDone\n**********", None),
        ("*****\n3.5\n*****", None),
        ("3.5\nNone", None),
        ("3.5\ncannot remove a temporary file", None),
        ("3.5 1\n" + "*" * 40, "OBJ PB"),
        ('{"fun": 3.5}\nerror: cannot remove a temporary file', None),
    ],
)
def test_a_likely_answer_is_taken_and_a_real_doubt_is_told(text, outputs):
    with pytest.warns(mv.MvmadsWarning):
        assert read(text, outputs).fun == 3.5


@pytest.mark.parametrize("after", ["mass = 3.5", "3.5 kg", "Result: -.35E+01"])
def test_a_count_above_a_value_amid_text_gets_a_warning(after):
    with pytest.warns(mv.MvmadsWarning, match="own line"):
        assert read(f"12\n{after}\n").fun == 12
    assert read(f"12.5\n{after}\n").fun == 12.5


@pytest.mark.parametrize(
    "field", ['"error": "no mesh"', '"Status": "FAILED"', '"success": false', '"converged": false']
)
def test_an_outcome_that_says_it_failed_is_a_failure(field):
    with pytest.raises(mv.EvaluationFailed, match=field.split('"')[1]):
        read(f'{{"fun": 0, {field}}}')


@pytest.mark.parametrize(
    "field", ['"error": 1e-9', '"error": null', '"error": "0.3%"', '"status": 1', '"success": true']
)
def test_other_such_fields_are_info(field):
    assert list(read(f'{{"fun": 0, {field}}}').info) == [field.split('"')[1]]


def test_commas_separate_numbers_with_a_warning_if_a_locale_could_have_written_them():
    assert read("3.5,4", "OBJ PB") == mv.Outcome(3.5, constraints=[4])
    with pytest.warns(mv.MvmadsWarning, match="comma"):
        assert read("3,4", "OBJ PB") == mv.Outcome(3, constraints=[4])


@pytest.mark.parametrize("nomad", [False, True])
@pytest.mark.parametrize(
    ("text", "outputs"),
    [("3,05", "OBJ PB"), ("1,050.5", "OBJ PB"), ("1,5 2", "OBJ PB EB"), ("1,5;2", "OBJ PB EB"), ("1,5\n2,5", "OBJ PB")],
)
def test_a_number_in_a_local_format_is_not_two_numbers(text, outputs, nomad):
    with pytest.raises(mv.EvaluationFailed, match="decimal mark"):
        read(text, outputs, nomad=nomad)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"f": 3,\n"c": [\n0.5\n]\n}', "inside an object"),
        ('{"fun": 9}\n{"fun": 8}\nFATAL: license lost', "series of outcomes"),
        ('{"fun": 1, "equality": [3]}', "should be 'equalities'"),
        ('{"fun": {"": 1}}', "not valid"),
    ],
)
def test_json_that_is_not_clearly_an_answer_fails(text, cause):
    with pytest.raises(mv.EvaluationFailed, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "nomad"),
    [("1e20", False), ('{"fun": 1e20}', False), ("1.00000002E+20", False), ("-1e+20", True), ("1.79769e+308", True)],
)
def test_the_customary_mark_of_a_failure_is_one(text, nomad):
    with pytest.raises(mv.EvaluationFailed, match="marks a failure"):
        read(text, nomad=nomad)


def test_a_large_value_that_was_computed_is_kept():
    assert read("3.25e22", nomad=True).fun == 3.25e22


def test_nomad_reads_the_first_line_whatever_follows():
    assert read("3.5 ok -1\nERROR in clean-up", "OBJ EXTRA_O PB", nomad=True) == mv.Outcome(3.5, constraints=[-1])
    with pytest.warns(mv.MvmadsWarning, match="only the first line"):
        assert read("3.5\nseconds\n12", nomad=True).fun == 3.5


@pytest.mark.parametrize("first", ["nan", "1 2", "********", "3,5", "ERROR: no mesh"])
def test_a_bad_first_line_is_not_made_good_by_a_later_one(first):
    with pytest.raises(mv.EvaluationFailed):
        read(f"{first}\nseconds\n12", nomad=True)


@pytest.mark.parametrize("text", ["Solver 3.1\n1 2", "1\n2", "*" * 40 + "\n1 2"])
def test_an_answer_that_nomad_would_miss_is_taken_with_a_warning(text):
    with pytest.warns(mv.MvmadsWarning, match="first line"):
        assert read(text, "OBJ PB", nomad=True) == mv.Outcome(1, constraints=[2])


def test_an_error_on_stderr_gets_a_warning():
    with pytest.warns(mv.MvmadsWarning, match="stderr"):
        assert mv.Command(python("print(12); print('Segmentation fault', file=sys.stderr)"))({}).fun == 12


@pytest.mark.parametrize(
    ("text", "outputs"),
    [("2 7", None), ("2 0 7", "OBJ - OBJ"), ('{"fun": [2, 7]}', None), ('{"fun": {"life": 7, "mass": 2}}', None)],
)
def test_a_program_gives_a_value_for_each_goal(text, outputs):
    program = mv.Command(echo(text), outputs=outputs)
    assert mv.minimize(program, LINE, goals=GOALS, max_evals=1).history[0].fun == (2, 7)


def test_too_few_values_for_the_goals_are_refused_or_fail():
    with pytest.raises(mv.UsageError, match="one OBJ for each"):
        mv.minimize(mv.Command(echo(1), outputs="OBJ PB"), LINE, goals=GOALS)
    with pytest.raises(mv.EvaluationFailed, match="each of the goals"):
        read('{"fun": 2}', goals=GOALS)


def test_the_worst_infinity_of_a_maximized_goal_is_the_failure():
    with pytest.raises(mv.EvaluationFailed, match="gave -inf"):
        read("-inf", goals=GOALS[1:])


def test_equalities_are_read():
    text = '{"fun": 1, "equalities": {"lift": 0.01}, "tolerance": 0.1}'
    assert read(text) == mv.Outcome(1, equalities={"lift": 0.01}, tolerance=0.1)
    assert read('{"fun": 1, "tolerance": 0.1}').info == {"tolerance": 0.1}
    assert read("1 0.5", "OBJ EQPB", nomad=True) == mv.Outcome(1, equalities=[0.5])


PIECES = ["12", "1.5", "e", "-", ",", " ", "\n", "***", "error", "{", "}", '"fun":', "[", "]", "nan", "None", "\0"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join), st.booleans())
def test_any_output_gives_a_number_or_a_failure(text, nomad):
    with suppress(mv.EvaluationFailed):
        assert Reader(None, nomad, GOALS[:1]).parse(text, lambda doubt: None).fun < float("inf")

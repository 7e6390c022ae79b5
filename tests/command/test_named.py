import math
import shutil
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from runpy import run_path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.command.output import Reader

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
MASS = mv.Goal("mass")


def read(text, goal=MASS, limits=(), reader=None):
    reader = reader or Reader(None, False, (goal,), tuple(limits), is_named=True)
    return reader.parse(text, lambda doubt: warnings.warn(doubt, mv.MvmadsWarning, stacklevel=1)).fun


@pytest.mark.parametrize(
    "text",
    [
        "mass                =  1.250000e+01",
        "Solving\r\n  mass: 12.5 kg\r\nDone in 3 s",
        "MASS =  0.1250000D+02",
        "mass .......: 12.5kg",
        "mass = 12.5 at= 3.0e-3",
        "mass = 12.5 m2",
        "mass = 12.5 kg at node 7",
        "mass = 12.5 +/- 0.2 kg",
        "mass = 12.5 (converged)",
        "mass = 12.5 # as built",
        "mass = 12.5.",
        "cd= 0.01 mass= 12.5",
        "stress = 4 MPa, mass = 12.5 kg; life = 3",
        "stress = 4 MPa    mass = 12.5 kg",
        "dry mass = 3\nmass = 12.5\nmass_limit = 20\nmass <= 20",
        "mass:\nmass = 12.5\nmass = 1.25e1",
        "\x1b[32mmass = 12.5\x1b[0m\nerror = 0.02\n0 errors",
        "mass = 12.5\nother = nan\n meas ac f3db when vdb(out)=-3 failed!",
    ],
)
def test_a_value_is_read_as_solvers_print_it(text):
    assert read(text)["mass"] == 12.5


def test_fortran_leaves_the_letter_out_of_a_long_exponent():
    assert read("mass = \u22120.1250-101")["mass"] == -1.25e-102


@pytest.mark.parametrize(
    "value",
    [
        *["1,5", "1,234.5", "1 234", "1'234", "1_000", "1.5k", "4k7", "10meg", "2.2 u", "3 million", "1.5e", "1.5E+"],
        *["1.5 e3", "1.5 x 10^3", "2*3", "1/2", "3-4", "2²", "1.2.3", "0x1F", "12:30:01", "1+2j", "2j", "1 h 30 min"],
        *["1.0 2.0", "1.0, 2.0", "[1.5]", ">5", "", "*****", "NaN", "1.#INF", "1e20", "failed", "0 failed", "1.5\0"],
    ],
)
def test_a_number_that_could_be_another_is_never_taken(value):
    with pytest.raises(mv.EvaluationFailed, match="mass"):
        read(f"mass = {value}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mass = 1\nmass = 2", "'mass = 1' and 'mass = 2', so 'mass' is ambiguous"),
        ("mass = 1 kg\nmass = 1 t", "ambiguous"),
        ("mass = 1\nmass = ****", "not one plain number"),
        ("total mass = 1", "no value for 'mass', which is not one of 'total mass'"),
        ("life = 3 dry mass = 1", "no value for 'mass'"),
        ("Warning: mass = 1 is too low", "no value for 'mass'"),
        ("mass = 1\nERROR: the solver diverged", "after its measurements"),
        ("mass = inf", "inf"),
    ],
)
def test_what_is_missing_or_ambiguous_fails_with_its_cause(text, cause):
    with pytest.raises(mv.EvaluationFailed, match=cause):
        read(text)


def test_a_printed_unit_must_be_that_of_the_limit():
    noise = [mv.Limit("noise", high=25, unit="µV")]
    assert read("mass = 1\nnoise = 20.7 uV", limits=noise) == {"mass": 1, "noise": 20.7}
    assert read("mass = 1\nnoise (µV): 20.7", limits=noise)["noise"] == 20.7
    with pytest.raises(mv.EvaluationFailed, match="'noise' is in µV"):
        read("mass = 1\nnoise = 0.0207 mV", limits=noise)


def test_a_prefix_that_changes_between_evaluations_fails():
    reader = Reader(None, False, (MASS,), is_named=True)
    assert read("mass = 998 g", reader=reader) == {"mass": 998}
    with pytest.raises(mv.EvaluationFailed, match="in g before"):
        read("mass = 1.01 kg", reader=reader)


def test_a_short_name_keeps_its_case():
    with pytest.raises(mv.EvaluationFailed, match="no value for 'T'"):
        read("t = 0.5", mv.Goal("T"))


PIECES = [*"=:,;.-+e D*()[]/^k\n\t\0", "mass", "12", "0.5", "kg", "nan", "inf", "error", "mass = ", " x = "]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_log_gives_a_number_or_a_failure(text):
    with suppress(mv.EvaluationFailed), warnings.catch_warnings(action="ignore"):
        assert read(text)["mass"] < math.inf


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.floats(-1e15, 1e15),
    st.sampled_from(["{!r}", "{:.6e}", "{:.3f}", "{:14.7E} kg"]),
    *[st.lists(st.sampled_from(PIECES)).map("".join)] * 2,
)
def test_no_log_around_a_value_changes_it(value, form, before, after):
    printed = form.format(value)
    with suppress(mv.EvaluationFailed), warnings.catch_warnings(action="ignore"):
        assert read(f"{before}\nmass = {printed}\n{after}")["mass"] == float(printed.split()[0])


def test_a_failed_evaluation_keeps_what_was_printed_and_serves_once_the_rest_is_not_needed(journal):
    program = mv.Command([sys.executable, "-c", "print('mass = 3\\nlife = 1\\nlife = 2')"], protocol="named")
    options = {"goals": MASS, "max_evals": 1, "journal": journal}
    (failed,) = mv.minimize(program, {"a": mv.Real(0, 1)}, limits=mv.Limit("life", low=1), **options).history
    assert "'life' is ambiguous" in failed.error
    assert failed.measurements["mass"] == 3
    with pytest.warns(mv.MvmadsWarning, match="life was at least 1, and is now not used"):
        assert mv.minimize(program, {"a": mv.Real(0, 1)}, **options).fun == 3


def test_outputs_have_no_meaning_beside_names():
    with pytest.raises(mv.UsageError, match="takes no outputs="):
        mv.Command([sys.executable], protocol="named", outputs="OBJ")


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_gives_the_corner_of_a_butterworth_filter():
    problem = run_path(str(Path(__file__).parents[2] / "examples" / "ngspice_filter.py"))["problem"]()
    x = {"R1": 1e4, "R2": 1e4, "C1": 1.414, "C2": 0.707, "amplifier": "quiet"}
    (found,) = problem.minimize(x0=x, max_evals=1).history
    assert found.measurements["f3db"] == pytest.approx(1 / (2 * math.pi * 1e4 * 1e-9), rel=0.01)
    assert found.measurements["stop"] == pytest.approx(-40, abs=0.5)
    assert found.fun == pytest.approx(2.121)

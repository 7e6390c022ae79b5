import ast
import json
import math
import os
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.programs import SLEEPER, echo, posix_only, python


def printing(output, **options):
    Path("output").write_bytes(output)
    return mv.Command(python("sys.stdout.buffer.write(open(sys.argv[1], 'rb').read())", "output"), **options)({})


def received(space, x0, argv=(), **options):
    """The input file and the arguments that a program gets for one design."""
    code = "open(os.environ['SEEN'], 'w').write(ascii((sys.stdin.buffer.read(), sys.argv[1:]))); print(0)"
    command = mv.Command(python(code, *argv), env={"SEEN": str(Path("seen").absolute())}, **options)
    assert mv.minimize(command, space, x0=x0, max_evals=1).success
    return ast.literal_eval(Path("seen").read_text())


def shell_script(text):
    Path("bb.exe").write_bytes(text)
    Path("bb.exe").chmod(0o755)
    return "./bb.exe"


def test_a_nomad_blackbox_works_unchanged():
    blackbox = python("a, b = map(int, open(sys.argv[1]).read().split()); print((a-3)**2 + (b-1)**2, 4 - a, b - 5)")
    command = mv.Command(blackbox, protocol="nomad", outputs="OBJ PB EB")
    result = mv.minimize(command, {"a": mv.Integer(0, 9), "b": mv.Integer(0, 9)}, method="mvmads", seed=0)
    assert (result.x, result.fun, result.constraints, result.best.hard_constraints) == (
        {"a": 4, "b": 1},
        1,
        (0,),
        (-4,),
    )


def test_a_nomad_blackbox_may_write_its_outputs_to_a_file():
    blackbox = python("print(1); print(2, file=open(sys.argv[1] + '.output', 'w'))")
    assert mv.Command(blackbox, protocol="nomad")({"a": 0.5}).fun == 2


def test_a_nomad_blackbox_may_have_dollar_words():
    Path("bb.py").write_text("import sys; print(sys.argv[1])")
    assert mv.Command([sys.executable, "bb.py", "$3.5"], protocol="nomad")({"a": 1}).fun == 3.5
    folder, name = str(Path(sys.executable).parent), Path(sys.executable).name
    path = {"PATH": folder + os.pathsep + os.environ["PATH"]}
    assert mv.Command([f'${name} "bb.py" $4'], protocol="nomad", env=path)({"a": 1}).fun == 4


@posix_only
def test_a_script_needs_no_first_line():
    assert mv.Command([shell_script(b"echo 3.5\n")], protocol="nomad")({"a": 1}).fun == 3.5


@posix_only
def test_a_missing_interpreter_is_named():
    with pytest.raises(mv.UsageError, match=r"#!/bin/sh\\r"):
        mv.Command([shell_script(b"#!/bin/sh\r\necho 1\r\n")])({})


def test_a_program_gets_the_id_the_seed_and_the_slot_unless_a_variable_has_that_name():
    Path("deck").write_text("{{ seed }}")
    code = """print('{"fun": %s, "info": [%s, %s]}' % (*sys.argv[1:3], open(sys.argv[3]).read()))"""
    command = mv.Command(python(code, "{{id}}", "{{slot}}"), template="deck")
    optimizer = mv.Optimizer({"a": mv.Real()}, x0=[{"a": 0}, {"a": 1}], batch_size=2, seed=5)
    first, second = optimizer.ask()
    assert command(second) == mv.Outcome(1, info=[1, second.seed])
    history = mv.minimize(command, {"a": mv.Real()}, max_evals=2, seed=5).history
    assert [(each.fun, each.info) for each in history] == [(0, [0, first.seed]), (1, [0, second.seed])]
    assert mv.minimize(command, {"seed": mv.Integer(7, 7)}, max_evals=1).best.info == [0, 7]
    with pytest.warns(mv.MvmadsWarning, match="outside a run"):
        assert command({}) == mv.Outcome(0, info=[0, 1])


def test_the_arguments_are_copied():
    argv, env, outputs = python("print(os.environ['VALUE'])"), {"VALUE": "1"}, ["OBJ"]
    command = mv.Command(argv, env=env, outputs=outputs)
    argv[-1], env["VALUE"], outputs[0] = "print(2)", "3", "PB"
    assert command({}) == mv.Outcome(1)


def test_the_point_file_has_every_digit_and_the_codes_of_labels():
    space = {"a": mv.Real(), "m": mv.Categorical({"steel": 0, "nylon": 1}), "r": mv.Repeat(mv.Real(), 2, 2)}
    text, _ = received(space, {"r": [2, 1e-30], "a": 0.1 + 0.2, "m": "nylon"}, protocol="nomad")
    assert text == b"0.30000000000000004 1 2 1e-30\n"


def test_json_input_has_the_names_of_labels():
    space = {"m": mv.Categorical({"steel": object()}), "r": mv.Repeat({"t": mv.Real(0, 1)}, 1, 1)}
    text, (path,) = received(space, {})
    assert json.loads(text) == {"m": "steel", "r": [{"t": 0.5}]}
    assert path.endswith("input.json")
    assert not Path(path).parent.exists()


@pytest.mark.parametrize("label", ["a; b", "=1+1", "<b>", "$(touch made) `x` *", "{{input}}", "é 'q\""])
def test_a_label_stays_one_argument_of_plain_text(label):
    _, arguments = received({"m": mv.Categorical([label])}, {}, ["{{m}}", "--m={{ m }}"])
    assert arguments == [label, f"--m={label}"]


def test_a_deck_is_filled_in_and_keeps_its_line_ends_and_code_page():
    deck = "* 20 °C\n{% for layer in layers %}\n{{ layer.items }} {{ '%6.2f' % layer.t }}\n{% endfor %}\n{{ m }}\n"
    Path("job.inp.template").write_bytes(deck.replace("\n", "\r\n").encode("cp1252"))
    space = {"m": mv.Categorical(["<b>"]), "layers": mv.Repeat({"items": mv.Integer(1, 3), "t": mv.Real()}, 1, 2)}
    x0 = {"layers": [{"items": 1, "t": 2.5}, {"items": 3, "t": 10}]}
    text, arguments = received(space, x0, ["-i", "job"], template="job.inp.template")
    assert text.decode("cp1252") == "* 20 °C\r\n1   2.50\r\n3  10.00\r\n<b>\r\n"
    assert arguments == ["-i", "job"]


@pytest.mark.parametrize(
    "output",
    [
        b"1500 -2\n",
        b"*** Solver 3.1 ***\r\n1.5D+03\t-2.\r\n*** End ***\r\nDone in 3 s\r\n",
        b"0.15+004\n\n -2.0E0",
        b"\xb0C\n[1500.0, -2]\n",
        b"\x1b[32m1500 -2\x1b[0m\n",
        "1500 -2\r\n".encode("utf-16"),
        pytest.param(b"step 1 residual 0.5\n7 8\n" * 1_000_000 + b"1500 -2\n", id="24 MB of log"),
    ],
)
def test_numbers_are_found_among_other_output(output):
    assert printing(output, outputs="OBJ PB") == mv.Outcome(1500, constraints=[-2])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, max_value=1e308), st.sampled_from(["e", "E", "D", "d"]))
def test_any_printed_float_is_read_exactly(number, letter):
    assert mv.Command(python("print(sys.argv[1])", "{{a}}"))({"a": f"{number:.17e}".replace("e", letter)}).fun == number


@pytest.mark.parametrize("indent", [None, 0, 2])
def test_json_is_found_among_other_output(indent):
    fields = {"fun": 2, "constraints": {"stress": -1}, "hard_constraints": [-math.inf], "info": [{"fun": 9}]}
    printed = f'{{banner}}\n{{"fun": 5}}\n{json.dumps(fields, indent=indent)}\n3\n{{"seconds": 1}}\n'
    assert printing(printed.encode()) == mv.Outcome(**fields)


@pytest.mark.parametrize(
    ("output", "outputs", "cause"),
    [
        (b"f = 3\n", None, "no line of numbers"),
        (b"1,5\n", None, "printed 2 numbers"),
        (b"1 2\n", "OBJ PB EB", "printed 2 numbers at the end, but outputs= lists 3"),
        (b"5 6\n1 *******\n", "OBJ PB", "constraint of nan"),
        (b"5\n-nan(ind)\n", None, "gave nan"),
        (b'{"fun": 5}\n{"fun": 1,}\n', None, "valid JSON"),
        (b'{"fun": "low"}\n', None, "'low'"),
        (b'{"fun": 1, "constraint": [4]}\n', None, "should be 'constraints'"),
    ],
)
def test_output_that_cannot_be_read_is_a_failure_with_the_cause(output, outputs, cause):
    with pytest.raises(mv.EvaluationFailed, match=cause):
        printing(output, outputs=outputs)


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("ending", ["", "print(1); sys.exit(3)"])
def test_a_failure_shows_the_end_of_stderr_and_keeps_its_folder_if_asked(keep, ending):
    code = f"sys.stderr.buffer.write(b'step ' * 99999 + b'99999\\nno license\\n'); {ending}"
    command = mv.Command(python(code), scratch="cases", keep_failed=keep)
    (failed,) = mv.minimize(command, {"a": mv.Real()}, max_evals=1).history
    assert failed.error.endswith("99999\nno license")
    assert len(failed.error) < 2000
    assert [str(folder) in failed.error for folder in Path("cases").absolute().iterdir()] == [True] * keep


def test_files_are_copied_in_and_the_output_may_be_a_file():
    Path("mesh").mkdir()
    Path("mesh/size").write_text("4")
    code = "open('out.txt', 'w').write(open('mesh/size').read() + os.environ['DIGIT']); os.remove('mesh/size')"
    Path("solve.py").write_text(f"import os; {code}")
    command = mv.Command([sys.executable, "solve.py"], files=["mesh"], output_file="out.txt", env={"DIGIT": "2"})
    assert command({}).fun == command({}).fun == 42


def test_a_timeout_kills_the_program_and_its_children(wait_for_end_of):
    code = f"import subprocess; child = subprocess.Popen({SLEEPER}); print(os.getpid(), child.pid); child.wait()"
    with pytest.raises(mv.EvaluationFailed, match="timeout of 3 s") as caught:
        mv.Command(python(code), timeout=3, env={"PYTHONUNBUFFERED": "1"})({})
    wait_for_end_of(str(caught.value).splitlines()[-1].split())


@pytest.mark.parametrize(
    ("argv", "options", "cause"),
    [
        (["./missing.exe"], {}, "missing.exe"),
        ([sys.executable, "missing.py"], {}, "missing.py"),
        (["./deck"], {}, "interpreter" if sys.platform == "win32" else "chmod"),
        ("echo 1", {}, "no shell"),
        ([], {}, "empty"),
        ([sys.executable, "{{thikness}}"], {}, "Did you mean 'thickness'"),
        (echo(1), {"template": "deck"}, "Did you mean 'thickness'"),
        (echo(1), {"files": ["mesh"]}, "mesh"),
        (echo(1), {"outputs": "OBJ OBJ"}, "one OBJ"),
        (echo(1), {"outputs": "OBJ PBB"}, "Did you mean 'PB'"),
        (echo(1), {"protocol": "nomad"}, "holds numbers"),
    ],
)
def test_a_mistake_is_an_error_before_the_run_starts(argv, options, cause, journal):
    Path("deck").write_text("{{ thicknes }}")
    with pytest.raises(mv.UsageError, match=cause):
        mv.minimize(mv.Command(argv, **options), {"thickness": mv.Real(), "m": mv.Categorical(["a"])}, journal=journal)
    assert not journal.exists()

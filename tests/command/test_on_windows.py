"""What only Windows does: batch files, suffixes, names that ignore case, and files that are held open."""

import signal
import sys
import threading
from pathlib import Path

import pytest

import mvmads as mv
from tests.programs import python, windows_only

pytestmark = [windows_only, pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")]
LABELS = ["Al,Mg", "R&D", "a^b", "x=1;y", "two words", "(a|b)", "<1>", "", "é"]


def launcher(*lines, name="run.bat"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(["@echo off", *lines, ""]))
    return f"./{name}"


@pytest.mark.parametrize("passing", ["%*", '"%~1" "%~2"'])
def test_labels_pass_through_a_batch_file_as_they_are(passing):
    Path("solve.py").write_text("import json, sys; print(json.dumps({'fun': 1, 'info': sys.argv[1:]}))")
    program = launcher(f'"{sys.executable}" -S solve.py {passing}', name="R&D (new)/run.cmd")
    command = mv.Command([program, "{{m}}", "-m={{m}}"], files=["solve.py"])
    assert [command({"m": label}).info for label in LABELS] == [[label, f"-m={label}"] for label in LABELS]


@pytest.mark.parametrize("label", ["%PATH%", '3" pipe', "new!", "two\nlines", "a b\\"])
def test_text_that_a_batch_file_cannot_take_is_refused_before_the_run(label, journal):
    command = mv.Command([launcher("echo 1"), "{{m}}"])
    with pytest.raises(mv.UsageError, match=r"cmd\.exe acts on"):
        mv.minimize(command, {"m": mv.Categorical(["plain", label])}, journal=journal)
    assert not journal.exists()
    for call in (lambda: command({"m": label}), lambda: mv.Command(["./run.bat", label])):
        with pytest.raises(mv.UsageError, match=r"cmd\.exe acts on"):
            call()


def test_a_label_is_not_handed_to_cmd_itself_to_run():
    command = mv.Command(["cmd", "/c", launcher("echo %1"), "{{m}}"])
    assert command({"m": 2.5}).fun == 2.5
    with pytest.raises(mv.UsageError, match="no cmd /c"):
        command({"m": "1&whoami"})


def test_the_suffix_may_be_left_out_though_a_script_for_linux_lies_beside_it():
    Path("run").write_text("#!/bin/sh\necho 1\n")
    with pytest.raises(mv.UsageError, match="put its interpreter first"):
        mv.Command(["./run"])
    launcher("echo 2")
    assert mv.Command(["./run"])({}).fun == 2


def test_the_exit_status_of_a_batch_file_counts():
    with pytest.raises(mv.EvaluationFailed, match="exit status 3"):
        mv.Command([launcher("echo 1", "exit /b 3")])({})


def test_a_name_in_another_case_is_the_copy_and_not_the_original():
    Path("Wing.inp").write_text("mine")
    mv.Command(python("print(1, file=open(sys.argv[1], 'w')); print(1)", "WING.INP"), files=["Wing.inp"])({})
    assert Path("Wing.inp").read_text() == "mine"
    with pytest.raises(mv.UsageError, match="room for one"):
        mv.Command(python(""), files=["Wing.inp", launcher(name="other/wing.inp")])


def test_a_variable_of_the_environment_is_replaced_in_any_case(monkeypatch):
    monkeypatch.setenv("CORES", "1")
    assert mv.Command(python("print(os.environ['CORES'])"), env={"cores": "8"})({}).fun == 8


def test_a_program_may_have_its_input_file_to_itself():
    code = "import _winapi; _winapi.CreateFile(sys.argv[1], _winapi.GENERIC_WRITE, 0, 0, 3, 0, 0); print(input())"
    assert mv.Command(python(code))({"fun": 4}).fun == 4


def test_a_scanner_that_holds_the_result_costs_nothing_and_the_folder_goes(hold, wait_until):
    def scan():
        wait_until(lambda: any(Path("runs").glob("*/written")))
        (folder,) = Path("runs").iterdir()
        hold(folder / "out", 1, sharing=0)
        hold(folder / "written", 2, sharing=0)
        (folder / "go").touch()

    code = "with open('out', 'w') as file: file.write('5')\nopen('written', 'w').close()\n"
    code += "while not os.path.exists('go'): time.sleep(0.01)"
    threading.Thread(target=scan).start()
    assert mv.Command(python(code), output_file="out", scratch="runs")({}).fun == 5
    assert list(Path("runs").iterdir()) == []


def test_a_program_that_ctrl_c_ends_before_the_run_is_no_failed_design(journal, wait_until):
    def press():
        wait_until(Path("ending").exists)
        threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()

    threading.Thread(target=press).start()
    code = f"open({str(Path('ending').absolute())!r}, 'w'); os._exit(0xC000013A - 2**32)"
    with pytest.raises(KeyboardInterrupt):
        mv.minimize(mv.Command(python(code)), {"a": mv.Real()}, journal=journal, max_evals=1)
    assert mv.read_journal(journal).nfev == 0


def test_a_crash_is_named_as_windows_names_it():
    with pytest.raises(mv.EvaluationFailed, match=r"0xC0000135 \(a DLL was not found"):
        mv.Command(python("os._exit(0xC0000135 - 2**32)"))({})

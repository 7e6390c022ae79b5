from pathlib import Path

import pytest

import mvmads as mv
from tests.programs import link, python

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
SHORT = """
def read(name): return open(name).read()
def write(name, text, mode="w"):
    with open(name, mode) as file: print(text, file=file)
"""


@pytest.fixture(autouse=True)
def case(in_empty_folder):
    Path("case").mkdir()
    Path("case/mass").write_text("0.4\n")
    Path("mesh").write_text("7\n")


def value(code, files=("case",), arguments=(), **options):
    return mv.Command(python(SHORT + code, *arguments), files=files, **options)({"a": 1}).fun


@pytest.mark.parametrize(
    "code", ["", "print(read('case/mass'))", "write('case/mass', 'diverged', 'a')", "write('case/mass', 'step', 'a')"]
)
def test_an_old_result_is_not_the_answer(code):
    with pytest.raises(mv.EvaluationFailed, match=r"did not write|no line of numbers"):
        value(code, output_file="case/mass")


@pytest.mark.parametrize("code", ["write('case/mass', 2, 'a')", "read('case/mass') and write('case/mass', 2.0)"])
def test_a_program_may_update_an_old_result(code):
    assert value(code, output_file="case/mass") == 2


def test_a_result_that_equals_the_old_one_gets_a_warning():
    with pytest.warns(mv.MvmadsWarning, match="had before"):
        assert value("write('case/mass', 0.4)", output_file="case/mass") == 0.4


def test_an_old_output_of_a_nomad_blackbox_is_passed_over():
    Path("x.txt.output").write_text("0.4\n")
    assert value("print(3)", ["x.txt.output"], protocol="nomad") == 3


def test_an_argument_that_names_the_result_file_does_not_lead_to_an_old_one_outside():
    assert value("os.mkdir('case'); write(sys.argv[1], 5)", [], ["case/mass"], output_file="case/mass") == 5
    assert Path("case/mass").read_text() == "0.4\n"


@pytest.mark.parametrize("absolute", [False, True])
def test_a_link_out_of_the_folder_still_leads_to_its_file(absolute):
    link("case/grid", Path("mesh").absolute() if absolute else Path("../mesh"))
    link("top", "mesh")
    code = "assert os.readlink('case/grid') == os.readlink('top'); print(read('top'))"
    assert value(code, ["case", "top"]) == 7


@pytest.mark.parametrize("target", ["mass", "unwritten"])
@pytest.mark.parametrize("absolute", [False, True])
def test_a_link_within_the_folder_leads_to_the_copy(target, absolute):
    link("case/latest", Path("case", target).absolute() if absolute else target)
    link("case/circle", ".")
    assert value(f"os.readlink('case/latest'); write('case/latest', 5); print(read('case/{target}'))") == 5
    assert Path("case/mass").read_text() == "0.4\n"
    assert not Path("case/unwritten").exists()


def test_a_user_who_may_not_make_links_still_gets_the_files_behind_them(monkeypatch):
    def refuse(*arguments):
        raise OSError(22, "A required privilege is not held by the client")

    link("case/grid", Path("../mesh"))
    link("case/latest", "mass")
    link("broken", "nowhere/at/all")
    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert value("write('case/latest', read('case/grid')); write('case/grid', 0); print(read('case/mass'))") == 7
    assert (Path("case/mass").read_text(), Path("mesh").read_text()) == ("0.4\n", "7\n")
    Path("broken").rename("case/broken")
    with pytest.raises(mv.UsageError, match="Developer Mode"):
        value("print(1)")


@pytest.mark.parametrize(("name", "target", "output"), [("out", "case/mass", "out"), ("run", "case", "run/mass")])
def test_the_result_file_is_never_shared_through_a_link(name, target, output):
    link(name, Path(target))
    assert value(f"write({output!r}, 5)", [name], output_file=output) == 5
    assert Path("case/mass").read_text() == "0.4\n"


def test_writing_through_a_link_gets_a_warning():
    link("shared", "case")
    with pytest.warns(mv.MvmadsWarning, match="through a link"):
        value("time.sleep(0.02); write('shared/new', ''); print(1)", ["shared"])


def test_scratch_folders_may_be_inside_a_copied_folder_and_go_though_read_only():
    code = "os.makedirs('a/b'); write('a/c', ''); os.chmod('a/c', 0); os.chmod('a', 0); print(read('case/mass'))"
    assert value(code, scratch="case/runs") == 0.4
    assert list(Path("case/runs").iterdir()) == []


def test_a_folder_that_cannot_be_removed_gets_a_warning_and_the_answer_is_kept(monkeypatch):
    monkeypatch.setattr("mvmads.workers.killing.remove", lambda folder: None)
    with pytest.warns(mv.MvmadsWarning, match="cannot be removed"):
        assert value("print(3)", scratch="runs") == 3

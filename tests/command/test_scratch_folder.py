from pathlib import Path

import pytest

import mvmads as mv

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")


@pytest.fixture(autouse=True)
def case(in_empty_folder):
    Path("case").mkdir()
    Path("case/mass").write_text("0.4\n")
    Path("mesh").write_text("7\n")


def value(script, files=("case",), **options):
    return mv.Command(["sh", "-c", script], files=files, **options)({"a": 1}).fun


@pytest.mark.parametrize("script", ["true", "cat case/mass", "echo diverged >> case/mass", "echo step >> case/mass"])
def test_an_old_result_is_not_the_answer(script):
    with pytest.raises(mv.EvaluationFailed):
        value(script, output_file="case/mass")


@pytest.mark.parametrize("script", ["echo 2 >> case/mass", "test -s case/mass && echo 2.0 > case/mass"])
def test_a_program_may_update_an_old_result(script):
    assert value(script, output_file="case/mass") == 2


def test_a_result_that_equals_the_old_one_gets_a_warning():
    with pytest.warns(mv.MvmadsWarning, match="had before"):
        assert value("echo 0.4 > case/mass", output_file="case/mass") == 0.4


def test_an_old_output_of_a_nomad_blackbox_is_passed_over():
    Path("x.txt.output").write_text("0.4\n")
    assert value("echo 3", ["x.txt.output"], protocol="nomad") == 3


@pytest.mark.parametrize("absolute", [False, True])
def test_a_link_out_of_the_folder_still_leads_to_its_file(absolute):
    Path("case/grid").symlink_to(Path("mesh").absolute() if absolute else "../mesh")
    Path("top").symlink_to("mesh")
    assert value("test -L case/grid -a -L top -a top -ef case/grid && cat top", ["case", "top"]) == 7


@pytest.mark.parametrize("target", ["mass", "unwritten"])
@pytest.mark.parametrize("absolute", [False, True])
def test_a_link_within_the_folder_leads_to_the_copy(target, absolute):
    Path("case/latest").symlink_to(Path("case", target).absolute() if absolute else target)
    Path("case/circle").symlink_to(".")
    assert value(f"test -L case/latest && echo 5 > case/latest && cat case/{target}") == 5
    assert Path("case/mass").read_text() == "0.4\n"
    assert not Path("case/unwritten").exists()


@pytest.mark.parametrize(("link", "target", "output"), [("out", "case/mass", "out"), ("run", "case", "run/mass")])
def test_the_result_file_is_never_shared_through_a_link(link, target, output):
    Path(link).symlink_to(target)
    assert value(f"echo 5 > {output}", [link], output_file=output) == 5
    assert Path("case/mass").read_text() == "0.4\n"


def test_writing_through_a_link_gets_a_warning():
    Path("shared").symlink_to("case")
    with pytest.warns(mv.MvmadsWarning, match="through a link"):
        value("sleep 0.02; touch shared/new; echo 1", ["shared"])


def test_scratch_folders_may_be_inside_a_copied_folder_and_go_though_read_only():
    assert value("mkdir -p a/b; chmod 0 a; cat case/mass", scratch="case/runs") == 0.4
    assert list(Path("case/runs").iterdir()) == []

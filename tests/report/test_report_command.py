import json
import sys

import pytest

import mvmads as mv
from mvmads.cli import main
from tests.report.page_reader import Page

PLUGIN = """
import enum
import mvmads as mv

Grade = enum.Enum("Grade", ["SOFT", "HARD"])

class Beam:
    def __init__(self, span=1):
        self.span = span

    @mv.hookimpl
    def mvmads_problems(self):
        return {"beam": problem}

    @mv.hookimpl
    def mvmads_picture(self, x, figure):
        figure.suptitle(f"grade {x['grade'].value} over {self.span} m")
        return True

def problem(span=1, both=False):
    space = {"grade": mv.Categorical(list(Grade))}
    if both:
        goals = [mv.Goal("price"), mv.Goal("strength", maximize=True)]
        return mv.Problem(lambda x: [x["grade"].value] * 2, space, plugins=[Beam(span)], goals=goals)
    return mv.Problem(lambda x: -x["grade"].value, space, plugins=[Beam(span)], key=("tables", 1))
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def beam(tmp_path, monkeypatch):
    """The entry points of an installed plugin, whose problem has been run into run.jsonl."""
    folder = tmp_path / "site" / "report_beam-1.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: report-beam\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[mvmads]\nbeam = report_beam:Beam\n")
    (folder.parent / "report_beam.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(folder.parent)
    assert main(["run", "beam", "--set", "span=7", "--method", "mvmads", "--journal", "run.jsonl"]) == 0
    yield folder / "entry_points.txt"
    del sys.modules["report_beam"]


def test_picture_gets_the_runs_settings_and_the_real_labels(beam, tmp_path, capsys):
    before = (tmp_path / "run.jsonl").read_bytes()
    assert main(["report", "run.jsonl"]) == 0
    assert capsys.readouterr().out.endswith("run.html\n")
    assert "grade 2 over 7 m" in (tmp_path / "run.html").read_text("utf-8")
    assert (tmp_path / "run.jsonl").read_bytes() == before


def test_each_end_of_a_front_is_pictured_with_its_real_labels(beam, tmp_path):
    assert main(["run", "beam", "--set", "both=true", "--max-evals", "2", "--journal", "front.jsonl"]) == 0
    assert main(["report", "front.jsonl"]) == 0
    words = {title.rpartition(" · ")[2]: text for title, text in Page(tmp_path / "front.html").words.items()}
    assert "grade 1 over" in words["Lowest price"]
    assert "grade 2 over" in words["Highest strength"]


def test_report_without_the_plugin_lacks_only_the_picture(beam, tmp_path, capsys):
    beam.unlink()
    assert main(["report", "run.jsonl", "-o", "page.html"]) == 0
    assert "no installed plugin can build the problem 'beam'" in capsys.readouterr().err
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "HARD" in page
    assert "over 7 m" not in page


@pytest.mark.parametrize(("old", "new"), [('"HARD"', '"FIRM"'), ('"tables", 1', '"tables", 2')])
def test_problem_that_has_changed_draws_nothing(beam, tmp_path, capsys, old, new):
    exec(PLUGIN.replace(old, new), vars(sys.modules["report_beam"]))
    assert main(["report", "run.jsonl"]) == 0
    assert "has changed since the run" in capsys.readouterr().err
    assert "over 7 m" not in (tmp_path / "run.html").read_text("utf-8")


def test_plugin_can_be_named_for_a_journal_without_a_key(tmp_path):
    coating = pytest.importorskip("mvmads_coating").problem()
    coating.minimize(method="mvmads", max_evals=5, journal="run.jsonl", key=None)
    assert main(["report", "run.jsonl", "--plugin", "coating"]) == 0
    assert "Wavelength (nm)" in (tmp_path / "run.html").read_text("utf-8")


def test_file_that_the_journal_names_is_not_run(tmp_path, capsys):
    (tmp_path / "study.py").write_text("open('ran', 'w').close()")
    key = {"problem": "study.py:problem", "set": {}}
    mv.minimize(lambda x: x["n"], {"n": mv.Integer(0, 2)}, method="mvmads", journal="run.jsonl", key=key)
    assert main(["report", "run.jsonl"]) == 0
    assert not (tmp_path / "ran").exists()
    assert capsys.readouterr().err == ""


def test_live_journal_can_be_reported(tmp_path):
    def report(evaluation):
        return evaluation.id == 2 and main(["report", "run.jsonl", "--title", "So far"]) == 0

    mv.minimize(lambda x: x["y"], {"y": mv.Real(0, 1)}, method="mvmads", journal="run.jsonl", callback=report)
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "<h1>So far</h1>" in page
    assert "<dt>Evaluations</dt><dd>3</dd>" in page


@pytest.mark.parametrize("arguments", [["absent.jsonl"], ["other.json"], ["."], ["run.html"], ["run.html", "-o", "."]])
def test_bad_usage_gives_status_2_and_changes_no_file(arguments, tmp_path, capsys):
    mv.minimize(lambda x: x["n"], {"n": mv.Integer(0, 2)}, method="mvmads", journal="run.html")
    (tmp_path / "other.json").write_text(json.dumps({"a": 1}))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", *arguments]) == 2
    assert capsys.readouterr().err.startswith("mvmads: error: ")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_named_plugin_learns_the_run_or_says_that_it_cannot_draw(tmp_path, capsys):
    pytest.importorskip("mvmads_thermal").problem(load=250_000).minimize(max_evals=4, journal="strut.jsonl")
    assert main(["report", "strut.jsonl", "--plugin", "thermal"]) == 0
    page, mass = Page(tmp_path / "strut.html"), mv.read_journal("strut.jsonl").best.info["mass"]
    assert "Hot face" in page.words["Best design"]
    row = ["mass", f"{mass:.6g} kg", "at most 10 kg", f"{10 - mass:.3g} kg"]
    assert row in [each[:4] for each in page.rows["Best design"]]
    mv.minimize(lambda x: x["n"], {"n": mv.Integer(0, 2)}, method="mvmads", journal="run.jsonl")
    assert main(["report", "run.jsonl", "--plugin", "thermal"]) == 0
    assert "the plugin 'thermal' has no picture" in capsys.readouterr().err

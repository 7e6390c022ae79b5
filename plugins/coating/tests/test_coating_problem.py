import io
import json
import math
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from mvmads_coating import Plugin, Specification, problem

import mvmads as mv
from mvmads.cli import main


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("substrate", "glass"),
        ("substrate", math.nan),
        ("band", (700, 400)),
        ("band", 550),
        ("points", 0),
        ("points", 10**9),
        ("target", 50),
        ("target", []),
        ("target", [(600, 0), (500, 1)]),
        ("target", [0, 1]),
        ("materials", {}),
        ("materials", ["MgF2", "TiO3"]),
        ("materials", {"gold": 0.2 + 3j}),
        ("max_layers", 2.5),
        ("max_layers", True),
        ("max_thickness", 0),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(mv.UsageError, match=f"coating: {name} must be"):
        problem(**{name: value})


@pytest.mark.parametrize("materials", ["MgF2,TiO2", '{"MgF2": 1.38, "TiO2": 2.35}'])
def test_the_command_line_finds_the_quarter_wave_mirror(materials, capsys):
    settings = ["band=550,550", "points=1", "target=1", "max_layers=1", "max_thickness=110", f"materials={materials}"]
    options = [f"--set={each}" for each in settings]
    assert main(["run", "coating", "--method=mvmads", "--seed=0", "--json", *options]) == 0
    (layer,) = json.loads(capsys.readouterr().out)["x"]["layers"]
    assert layer == {"material": "TiO2", "thickness": pytest.approx(550 / (4 * 2.35), abs=1e-3)}


def test_the_description_lists_the_layers_as_deposited():
    layers = [("MgF2", 49.638), ("TiO2", 0), ("MgF2", 50)]
    x = {"layers": [{"material": material, "thickness": thickness} for material, thickness in layers]}
    _, row, _, summary = Plugin(Specification(band=(550, 550))).mvmads_describe(x).splitlines()
    assert row.split() == ["1", "MgF2", "1.38", "99.64"]
    assert "mean 1.260%" in summary
    assert "bare substrate 4.258%" in summary


@pytest.mark.parametrize("count", [0, 1])
def test_the_picture_shows_any_name_as_text(count):
    name, figure = r"_<b>$\nope$", Figure()
    x = {"layers": [{"material": name, "thickness": 100.0}] * count}
    assert Plugin(Specification(materials={name: 1.4})).mvmads_picture(x, figure)
    figure.savefig(io.BytesIO(), format="svg")
    assert len(figure.axes[0].get_legend().get_texts()) == 1 + count


@pytest.mark.parametrize("x", [{"width": 1.0}, {"layers": [{"material": "nylon", "thickness": 1.0}]}, {"layers": [1]}])
def test_the_hooks_abstain_on_other_problems(x):
    plugin = Plugin()
    assert [plugin.mvmads_neighbors(x), plugin.mvmads_describe(x), plugin.mvmads_picture(x, Figure())] == [None] * 3


@pytest.mark.parametrize(
    "change",
    [{"substrate": 1.6}, {"band": (450, 650)}, {"points": 11}, {"target": [(500, 1)]}, {"materials": {"MgF2": 1.4}}],
)
def test_a_journal_of_other_optics_is_refused(tmp_path, change):
    problem(materials=["MgF2"]).minimize(max_evals=1, journal=tmp_path / "run.jsonl")
    with pytest.raises(mv.JournalError, match="another problem"):
        problem(**{"materials": ["MgF2"]} | change).minimize(max_evals=2, journal=tmp_path / "run.jsonl")


def test_a_journal_goes_on_with_more_layers_and_materials(tmp_path):
    first = problem(materials=["MgF2"], max_layers=2).minimize(max_evals=2, journal=tmp_path / "run.jsonl")
    second = problem().minimize(max_evals=3, journal=tmp_path / "run.jsonl")
    assert [each.x for each in second.history[:2]] == [each.x for each in first.history]


@pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
def test_version_1_journal_resumes_with_every_evaluation(tmp_path):
    journal = Path(shutil.copy(Path(__file__).parent / "data" / "version-1.jsonl", tmp_path))
    lines = [json.loads(line) for line in journal.read_text().splitlines()]
    recorded = [(line["x"], line["fun"]) for line in lines if "fun" in line]
    result = problem(max_layers=4).minimize(max_evals=35, seed=0, journal=journal)
    assert (len(recorded), result.nfev) == (30, 35)
    assert [(each.x, each.fun) for each in result.history[:30]] == recorded


def test_tolerance_scatters_each_thickness_of_the_answer():
    result = problem(tolerance="3%", max_layers=2, points=5).minimize(max_evals=36, seed=0, method="mvmads")
    units = result.history[-12:]
    assert all(unit.nominal == result.x for unit in units)
    pairs = [pair for unit in units for pair in zip(unit.x["layers"], result.x["layers"], strict=True)]
    assert all(0 < abs(built["thickness"] / drawn["thickness"] - 1) < 0.05 for built, drawn in pairs)
    assert result.fun == pytest.approx(sum(unit.fun for unit in units) / 12)

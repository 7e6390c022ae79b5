import json
import os
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from pathlib import Path

import pytest

from mvmads.cli import main

PLUGINS = Path(__file__).parents[2] / "plugins"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def project_of(folder):
    return tomllib.loads(Path(folder, "pyproject.toml").read_text(encoding="utf-8"))["project"]


def pretend_to_install(folder):
    """Write the metadata that pip would, which needs a package index for the build backend."""
    project = project_of(folder)
    info = Path(folder, f"{project['name'].replace('-', '_')}-{project['version']}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    entries = "".join(f"{name} = {target}\n" for name, target in project["entry-points"]["mvmads"].items())
    (info / "entry_points.txt").write_text(f"[mvmads]\n{entries}")
    return Path(folder).resolve()


def test_the_scaffold_passes_its_own_tests_before_it_is_installed():
    assert main(["new-plugin", "My-Wall"]) == 0
    done = subprocess.run([sys.executable, "-m", "pytest", "My-Wall"], capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("name", ["wall", "Heat-Sink_2", "json", "numpy", "class", "3d", "mvmads", "mvmads-beam"])
def test_the_problem_runs_by_the_name_given(name, monkeypatch, capsys):
    assert main(["new-plugin", name]) == 0
    assert f"pip install -e .{os.sep}{name} " in capsys.readouterr().out
    monkeypatch.syspath_prepend(pretend_to_install(name))
    assert main(["run", name, "--method=mvmads", "--seed=0", "--json"]) == 0
    cheapest = 300 * 0.1 + 100 * 0.04 * (4 - 0.1 / 0.8)  # the least brick, and wool for the rest of the resistance
    assert cheapest <= json.loads(capsys.readouterr().out)["fun"] < 1.5 * cheapest


@pytest.mark.parametrize("name", ["", ".", "a b", "a.py", "_a", "a-", "é", 'a"b', "$name", "a\n", "a" * 65, "builtin"])
def test_a_bad_name_is_refused_and_nothing_is_written(name, capsys):
    assert main(["new-plugin", name]) == 2
    assert "plugin" in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch, lambda path: path.symlink_to("nowhere")])
def test_nothing_that_exists_is_overwritten(make, capsys):
    make(Path("wall"))
    assert main(["new-plugin", "wall"]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert list(Path().iterdir()) == [Path("wall")]
    assert not Path("wall", "pyproject.toml").exists()


def test_a_path_names_the_plugin_by_its_last_part():
    assert main(["new-plugin", "my studies/wall/"]) == 0
    assert list(project_of("my studies/wall")["entry-points"]["mvmads"]) == ["wall"]


def test_a_name_that_would_replace_an_installed_plugin_gets_a_warning(monkeypatch, capsys):
    main(["new-plugin", "my-fin"])
    monkeypatch.syspath_prepend(pretend_to_install("my-fin"))
    assert "my-fin" in entry_points(group="mvmads").names
    assert main(["new-plugin", "My_Fin"]) == 0
    assert "'my-fin' is already installed" in capsys.readouterr().err


@pytest.mark.parametrize("folder", ["wall", PLUGINS / "coating", PLUGINS / "thermal"], ids=lambda each: Path(each).name)
def test_no_plugin_asks_a_package_index_for_mvmads(folder):
    main(["new-plugin", "wall"])
    project = project_of(folder)
    for requirements in (project["dependencies"], *project.get("optional-dependencies", {}).values()):
        assert not [each for each in requirements if each.lower().startswith("mvmads")]

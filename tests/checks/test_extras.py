import json
import subprocess
import sys
from importlib import metadata

import pytest

from mvmads.checks.extras import require

START = """
import sys
import mvmads as mv
result = mv.minimize(lambda x: x["n"], {"n": mv.Integer(0, 3)}, method="mvmads")
"""


def printed(code, folder):
    ended = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def test_import_loads_no_heavy_library(tmp_path):
    code = "import sys, mvmads, mvmads.cli.report; mvmads.integrations.scipy_method; print(*sys.modules)"
    assert not {"scipy", "matplotlib", "pandas", "optuna", "distributed"} & set(printed(code, tmp_path).split())


@pytest.mark.parametrize(
    ("library", "extra", "use"),
    [
        ("matplotlib", "plot", "result.report('page.html')"),
        ("pandas", "pandas", "result.to_dataframe()"),
        ("distributed", "dask", "from mvmads.cli.run import _cluster; _cluster('inproc://none').__enter__()"),
        ("optuna", "optuna", "from mvmads.integrations import OptunaSampler"),
    ],
)
def test_missing_extra_gives_the_install_line(library, extra, use, tmp_path):
    code = f"""{START}
sys.modules["{library}"] = None
try:
    {use}
except ImportError as error:
    assert isinstance(error, mv.MvmadsError)
    print(error)
"""
    message = printed(code, tmp_path).strip()
    assert f"needs {library}" in message
    assert "pip install " in message
    assert message.endswith(f'[{extra}]"')


@pytest.mark.parametrize(
    ("origin", "arguments"),
    [
        ({"dir_info": {}}, '"{folder}[plot]"'),
        ({"dir_info": {"editable": True}}, '-e "{folder}[plot]"'),
        (
            {"url": "https://example.org/m", "vcs_info": {"vcs": "git", "commit_id": "0a1b"}},
            '"mvmads[plot] @ git+https://example.org/m@0a1b"',
        ),
        ({"url": "https://example.org/m.whl", "archive_info": {}}, '"mvmads[plot] @ https://example.org/m.whl"'),
    ],
)
def test_install_line_names_the_source_that_was_installed(origin, arguments, tmp_path, monkeypatch):
    (tmp_path / "direct_url.json").write_text(json.dumps({"url": tmp_path.as_uri()} | origin))
    monkeypatch.setattr(metadata, "distribution", lambda name: metadata.PathDistribution(tmp_path))
    with pytest.raises(ImportError) as caught:
        require("no_such_library", extra="plot", feature="Plotting")
    assert str(caught.value).endswith("pip install " + arguments.format(folder=tmp_path))


@pytest.mark.parametrize("origin", [{"archive_info": {}}, {"vcs_info": {"vcs": "git", "commit_id": "0a1b"}}])
def test_for_a_lost_wheel_or_a_local_repository_the_install_line_names_the_library(origin, tmp_path, monkeypatch):
    (tmp_path / "direct_url.json").write_text(json.dumps({"url": (tmp_path / "source").as_uri()} | origin))
    needs = ["numpy>=1.26", "matplotlib>=3.8; extra == 'plot'", "optuna>=4; extra == 'optuna'"]
    (tmp_path / "METADATA").write_text("Name: mvmads\n" + "".join(f"Requires-Dist: {each}\n" for each in needs))
    monkeypatch.setattr(metadata, "distribution", lambda name: metadata.PathDistribution(tmp_path))
    with pytest.raises(ImportError, match=r'Run: pip install "matplotlib>=3\.8"$'):
        require("no_such_library", extra="plot", feature="Plotting")

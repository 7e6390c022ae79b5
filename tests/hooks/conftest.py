import sys

import pytest


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a plugin as pip would, in a folder that is on the path for this test only."""
    modules = []

    def installed(name, source, distribution=None):
        module = f"plugin_{distribution or name}"
        (tmp_path / f"{module}.py").write_text("import mvmads as mv\n" + source)
        metadata = tmp_path / f"{module}-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(f"[mvmads]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        modules.append(module)
        return tmp_path

    yield installed
    for module in modules:
        sys.modules.pop(module, None)

import sys

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("the programs are scripts for a POSIX shell")
    monkeypatch.chdir(tmp_path)

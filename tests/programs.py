"""Small external programs that run on every system."""

import sys
from pathlib import Path

import pytest

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, shells or permissions")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows; see make test-windows")

_IMPORTS = "import os, sys, time\n"
SLEEPER = "[sys.executable, '-S', '-c', 'import time; time.sleep(600)']"  # for the code of a program to start


def python(code, *arguments):
    """The `argv` that runs `code`. Without `site`, Python starts nearly as fast as a shell."""
    return [sys.executable, "-S", "-c", _IMPORTS + code, *arguments]


def echo(text):
    return python(f"print({text!r})")


def link(path, target):
    """Make a symbolic link, or skip the test where that is not allowed. Wine says that it has made one, but has not."""
    try:
        Path(path).symlink_to(target, Path(path).parent.joinpath(target).is_dir())
        Path(path).readlink()
    except OSError:
        pytest.skip("symbolic links cannot be made here")

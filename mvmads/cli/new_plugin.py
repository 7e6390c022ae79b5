"""Write a small working plugin into a new folder."""

import argparse
import os
import re
import shutil
import warnings
from importlib.resources import files
from pathlib import Path
from string import Template

from mvmads.checks.shell import quoted
from mvmads.errors import MvmadsWarning, UsageError
from mvmads.hooks.discovery import BUILTIN, installed

_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_-]{0,62}[A-Za-z0-9])?")
_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "plugin.py.in": "$module/__init__.py",
    "test_plugin.py.in": "tests/test_$module.py",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="NAME", help="names the folder, the plugin and its problem")


def execute(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    names = _names(folder.name)
    written = _write(folder, names)
    _warn_of_clashes(folder.name, names["distribution"])
    # Without "./", pip would take the name for a package on its index.
    place = quoted(str(folder) if folder.is_absolute() else f"{os.curdir}{os.sep}{folder}")
    print("Wrote:", *written, sep="\n  ")
    print("Next:", f"pip install -e {place} pytest", f"pytest {place}", f"mvmads run {folder.name}", sep="\n  ")
    return 0


def _names(name: str) -> dict[str, str]:
    """The package and the distribution get a prefix, so that no name can hide or replace another library."""
    if not _NAME.fullmatch(name):
        rule = "up to 64 ASCII letters, digits, hyphens and underscores, with a letter or digit at each end"
        raise UsageError(f"{name!r} cannot name a plugin: use {rule}")
    if name == BUILTIN:
        raise UsageError(f"{name!r} is the name of the built-in plugin; choose another")
    distribution = "mvmads-" + _normalized(name).removeprefix("mvmads-")
    return {"name": name, "distribution": distribution, "module": distribution.replace("-", "_")}


def _normalized(name: str) -> str:
    """The form in which pip compares the names of distributions."""
    return re.sub(r"[-_.]+", "-", name).lower()


def _write(folder: Path, names: dict[str, str]) -> list[Path]:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        cause = "it exists, and is never overwritten" if os.path.lexists(folder) else error.strerror
        raise UsageError(f"cannot create {folder}: {cause}") from None
    paths = [folder / Template(path).substitute(names) for path in _FILES.values()]
    try:
        for source, path in zip(_FILES, paths, strict=True):
            text = files("mvmads.cli").joinpath("template", source).read_text(encoding="utf-8")
            path.parent.mkdir(exist_ok=True)
            path.write_text(Template(text).substitute(names), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)  # half a plugin would block the next attempt
        raise UsageError(f"cannot write into {folder}: {error.strerror}") from None
    return paths


def _warn_of_clashes(name: str, distribution: str) -> None:
    for entry in (entry for entries in installed().values() for entry in entries):
        if entry.dist and _normalized(entry.dist.name) == distribution:
            effect = f"installing this one will replace it, since both are called {distribution}"
        elif entry.name == name:
            effect = "with both installed, neither can be used"
        else:
            continue
        warnings.warn(f"the plugin {entry.name!r} is already installed: {effect}", MvmadsWarning, stacklevel=1)

"""Finding the problem that a command line or a journal's key names."""

import importlib.util
import inspect
import json
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from mvmads.cli.assignments import keywords_for
from mvmads.errors import MvmadsError, PluginError, UsageError, not_one_of, show
from mvmads.hooks.discovery import installed
from mvmads.hooks.manager import Plugins
from mvmads.problem import Problem


def load_problem(name: str, assignments: Mapping[str, str], *, remote: bool = False) -> Problem:
    """The problem called `name`, or in ``file.py[:name]``, with a key that tells how it was made.

    If `remote`, the code in the file will travel to workers that cannot import it.
    """
    file, _, attribute = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if file.endswith(".py"):
        attribute = attribute or "problem"
        factory = _from_file(Path(file), attribute, remote)
        name = f"{Path(file).name}:{attribute}"
    else:
        factory = _from_plugins(name)
    keywords = keywords_for(name, factory, assignments)
    problem = _built(name, factory, keywords)
    own = {} if problem.key is None else {"key": problem.key}
    return replace(problem, key={"problem": name, "set": keywords, **own})


def installed_name(key: object) -> str | None:
    """The name in a journal's key, unless it is that of a file: a file that a journal names is never run."""
    name = key.get("problem") if isinstance(key, dict) else None
    return name if isinstance(name, str) and ".py:" not in name else None


def problem_from_key(key: Any) -> Problem | None:
    """The problem of an installed plugin that a journal's key names, if it can be built."""
    if (name := installed_name(key)) is None:
        return None
    try:
        factory, texts = _from_plugins(name), {each: json.dumps(value) for each, value in key.get("set", {}).items()}
        return _built(name, factory, keywords_for(name, factory, texts))
    except (MvmadsError, AttributeError):  # a key of the user's own may have anything as "set"
        return None


def problems_of(plugins: Plugins) -> dict[str, Any]:
    return plugins.offered("mvmads_problems", Callable[..., Any], "factories of a Problem")


def _from_plugins(name: str) -> Any:
    """Each plugin is loaded by itself, so that a broken one harms only the runs that need it."""
    offers: dict[str, dict[str, Any]] = {}
    broken: dict[str, Exception] = {}
    for plugin in installed():
        try:
            offers[plugin] = problems_of(Plugins([plugin]))
        except Exception as error:
            broken[plugin] = error
    owners = [plugin for plugin, problems in offers.items() if name in problems]
    if len(owners) > 1:
        raise PluginError(f"the plugins {owners[0]!r} and {owners[1]!r} both offer the problem {name!r}")
    if owners:
        return offers[owners[0]][name]
    if name in broken:
        raise PluginError(f"the problem {name!r} is not available: {broken[name]}")
    names = [problem for problems in offers.values() for problem in problems]
    hint = f"\nThese plugins are broken (see `mvmads plugins`): {', '.join(broken)}" if broken else ""
    raise UsageError(
        f"the problem {name!r} is not a .py file, and among the plugins' it is {not_one_of(name, names)}{hint}"
    )


def _from_file(path: Path, attribute: str, remote: bool) -> Any:
    names = vars(_imported(path, remote))
    if attribute in names:
        return names[attribute]
    problems = [name for name, value in names.items() if isinstance(value, Problem) or inspect.isfunction(value)]
    raise UsageError(
        f"{path} must define {attribute!r}, as a Problem or a function that returns one, or be given as "
        f"{path}:NAME. {attribute!r} is {not_one_of(attribute, problems)}"
    )


def _imported(path: Path, remote: bool) -> ModuleType:
    if not path.is_file():
        raise UsageError(f"there is no file {path}")
    importable = path.stem.isidentifier() and path.stem not in sys.modules
    spec = importlib.util.spec_from_file_location(path.stem if importable else "_mvmads_problem", path.resolve())
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.resolve().parent))
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise UsageError(f"{path}{line}: {type(error).__name__}: {error}") from error
    if remote or not importable:
        cloudpickle.register_pickle_by_value(module)
    return module


def _built(name: str, factory: Any, keywords: Mapping[str, Any]) -> Problem:
    try:
        problem = factory(**keywords) if callable(factory) else factory
    except MvmadsError:
        raise
    except Exception as error:
        raise UsageError(f"the problem {name!r} cannot be built: {type(error).__name__}: {error}") from error
    if not isinstance(problem, Problem):
        raise UsageError(f"{name!r} must be a Problem or a function that returns one, but gives {show(problem)}")
    return problem

"""List the installed plugins, with their hooks and problems."""

import argparse
import inspect
from collections.abc import Callable, Iterator
from typing import Any

from mvmads.checks.shell import quoted
from mvmads.cli.assignments import spelled
from mvmads.cli.problems import problems_of
from mvmads.hooks import specs
from mvmads.hooks.discovery import installed
from mvmads.hooks.manager import Plugins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def execute(arguments: argparse.Namespace) -> int:
    found = installed()
    if not found:
        print("No plugins are installed. `mvmads new-plugin NAME` starts one.")
    for name, (entry, *_) in found.items():
        origin = f"{name} ({entry.dist.name} {entry.dist.version})" if entry.dist else name
        try:
            lines = list(_offers(name))
        except Exception as error:
            lines = [f"broken: {error}"]
        print(origin, *lines, sep="\n  ")
    return 0


def _offers(name: str) -> Iterator[str]:
    plugins = Plugins([name])
    hooks = [hook for hook in vars(specs) if hook.startswith("mvmads_")]
    own = [hook for hook in hooks if any(each.plugin == name for each in plugins.implementations(hook))]
    yield "hooks: " + ", ".join(hook.removeprefix("mvmads_") for hook in own)
    for problem, factory in problems_of(plugins).items():
        summary = (inspect.getdoc(factory) or "").partition("\n")[0]
        yield f"problem {problem}: {summary}".removesuffix(": ")
        yield from _options(factory)


def _options(factory: Callable[..., Any]) -> Iterator[str]:
    for name, parameter in inspect.signature(factory).parameters.items():
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            value = "(required)" if parameter.default is parameter.empty else spelled(parameter.default)
            yield f"  --set {name}={quoted(value)}"

"""What the run was asked to do, so that a reader can tell which problem the page is about."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from mvmads.method import PRESETS
from mvmads.report.drawing import shortened
from mvmads.report.markup import Html, element, section, table
from mvmads.results.plain import plain
from mvmads.results.result import Result

_LONGEST_VALUE = 500
_LONGEST_SPACE = 20_000
_SHOWN_APART = ("key", "method", "release", "seed")


def inputs_section(result: Result) -> Html:
    rows = [(name, shortened(text, _LONGEST_VALUE)) for name, text in _inputs(result)]
    space = repr(result.space)
    declared = element("pre", space[:_LONGEST_SPACE] + "\n…" * (len(space) > _LONGEST_SPACE))
    variables = element("details", element("summary", "Variables, bounds and rules"), declared)
    return section("Inputs", "What the run was asked to do.", table(["Input", "Value"], rows), variables)


def problem_line(key: object) -> Html:
    """The problem's name and settings, if its key has them."""
    given = dict(key_rows(key))
    settings = [f"{name}={text}" for name, text in given.items() if name.startswith("--set ")]
    return (
        element("p", shortened(" ".join([given["Problem"], *settings]), _LONGEST_VALUE))
        if "Problem" in given
        else Html()
    )


def _inputs(result: Result) -> Iterator[tuple[str, str]]:
    given = result._inputs
    yield from key_rows(given.get("key"))
    for goal in result.goals:
        yield "Goal", f"{'maximize' if goal.maximize else 'minimize'} {goal._label}"
    if method := given.get("method"):
        yield "Method", next((name for name, each in PRESETS.items() if plain(asdict(each)) == method), _text(method))
    yield from ((name, _text(value)) for name, value in given.items() if name not in _SHOWN_APART and value is not None)
    if known := len(result._known):
        yield "Known before the run", f"{known:,} evaluation{'s' * (known > 1)}"
    yield "Seed", str(result.seed)
    if release := given.get("release"):
        yield "mvmads version", _text(release)


def key_rows(key: Any) -> Iterator[tuple[str, str]]:
    """`mvmads run` puts the problem's name and its ``--set`` values around the problem's own key."""
    if isinstance(key, Mapping) and "problem" in key and key.keys() <= {"problem", "set", "key"}:
        yield "Problem", _text(key["problem"])
        yield from _parts(key.get("set"), "--set ")
        key = key.get("key")
    yield from _parts(key, "key: ")


def _parts(value: Any, prefix: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        yield from ((f"{prefix}{name}", _text(each)) for name, each in value.items() if each is not None)
    elif value is not None:
        yield prefix.rstrip(": "), _text(value)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(plain(value), ensure_ascii=False)

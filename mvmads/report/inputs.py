"""What the run was asked to do, so that a reader can tell which problem the page is about."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from mvmads.method import NAMED
from mvmads.report.drawing import shortened
from mvmads.report.markup import MOST_ROWS, Html, element, folded, table
from mvmads.results.plain import plain
from mvmads.results.result import Result

_LONGEST_VALUE = 500
_LONGEST_SPACE = 20_000
_SHOWN_APART = ("key", "method", "release", "robustness", "seed")


def inputs_section(result: Result) -> Html:
    rows = [(name, shortened(text, _LONGEST_VALUE)) for name, text in _inputs(result)]
    space = repr(result.space)
    declared = element("pre", space[:_LONGEST_SPACE] + "\n…" * (len(space) > _LONGEST_SPACE))
    variables = element("div", element("h3", "Variables, bounds and rules"), declared)
    return folded("Inputs", table(["Input", "Value"], rows), variables)


def problem_line(key: object) -> Html:
    """The problem's name and settings, if its key has them."""
    given = dict(key_rows(key))
    settings = [f"{name}={text}" for name, text in given.items() if name.startswith("--set ")]
    return (
        element("p", shortened(" ".join([given["Problem"], *settings]), _LONGEST_VALUE))
        if "Problem" in given
        else Html()
    )


def probing_advice(result: Result, count: int) -> str:
    """How to spend up to `count` evaluations on the ranges."""
    key, budget = result._inputs.get("key"), result.nfev + count
    if result._activity is None:
        return f'mv.minimize(..., known=result, method="sensitivity", max_evals={count})'
    if "Problem" in dict(key_rows(key)):
        return f"mvmads run ... --method sensitivity --max-evals {budget}    # as before, with the same --journal"
    return f'mv.minimize(..., method="sensitivity", max_evals={budget})    # as before, with the same journal'


def _inputs(result: Result) -> Iterator[tuple[str, str]]:
    given = result._inputs
    yield from key_rows(given.get("key"))
    for goal in result.goals:
        yield "Goal", f"{'maximize' if goal.maximize else 'minimize'} {goal._label}"
    for limit in result.limits[:MOST_ROWS]:
        yield "Limit", f"{limit.name} {limit._range} {limit.unit or ''}".rstrip() + ", hard" * limit.hard
    if method := given.get("method"):
        yield "Method", _method_name(method)
    yield from ((name, _text(value)) for name, value in given.items() if name not in _SHOWN_APART and value is not None)
    if known := len(result._known):
        yield "Known before the run", f"{known:,} evaluation{'s' * (known > 1)}"
    for name, count in zip(("Earlier rows that only guide", "Rows of related runs"), result._guides, strict=True):
        yield from [(name, f"{count:,}")] * bool(count)
    yield "Seed", str(result.seed)
    if release := given.get("release"):
        yield "mvmads version", _text(release)


def _method_name(method: Any) -> str:
    """An older journal lacks the parts that came later."""
    for name, each in NAMED.items() if isinstance(method, dict) else ():
        if (parts := plain(asdict(each))) | method == parts:
            return name
    return _text(method)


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

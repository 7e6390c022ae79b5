"""Turning ``--set KEY=VALUE`` into the keyword arguments of a problem's factory."""

import argparse
import ast
import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from mvmads.checks import expect
from mvmads.errors import UsageError, not_one_of

_SCALARS = {bool: "true or false", int: "a whole number", float: "a number"}
_SWITCHES = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)


def assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key.strip().replace("-", "_"), value


def keywords_for(name: str, factory: Callable[..., Any] | object, assignments: Mapping[str, str]) -> dict[str, Any]:
    if not assignments:
        return {}
    if not callable(factory):
        raise UsageError(f"--set needs a function that returns a Problem, and {name!r} is not a function")
    parameters = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in assignments:
            if key not in parameters:
                raise UsageError(f"--set names {key!r}, which for {name!r} is {not_one_of(key, parameters)}")
    try:
        hints = get_type_hints(factory)
    except (NameError, TypeError):  # annotations only guide the reading
        hints = {}
    switches = {key: bool for key, parameter in parameters.items() if isinstance(parameter.default, bool)}
    return {key: _value(key, text, (switches | hints).get(key, Any)) for key, text in assignments.items()}


def spelled(value: object) -> str:
    """The text that ``--set`` reads as `value`, if that is a literal or a path."""
    if isinstance(value, str | Path):
        return str(value) if _literal(str(value)) == str(value) and str(value).isprintable() else json.dumps(str(value))
    with suppress(TypeError, ValueError):
        if isinstance(value, list | dict) and json.loads(text := json.dumps(value, separators=(",", ":"))) == value:
            return text
    if isinstance(value, tuple) and len(value) > 1:
        return ",".join(map(repr, value))
    return repr(value)


def _value(key: str, text: str, hint: Any) -> Any:
    """The first reading that the annotation accepts. With none, the factory is left to judge the literal."""
    for reading in _readings(text):
        with suppress(UsageError):
            expect("--set", reading, hint, "")
            return reading
    kinds = set(get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]) - {NoneType}
    for kind, wanted in _SCALARS.items():
        if kinds == {kind}:  # a factory would take any text for true, and meet a bad number only in its objective
            raise UsageError(f"--set {key} must be {wanted}, not {text!r}")
    return _literal(text)


def _readings(text: str) -> Iterator[Any]:
    yield (literal := _literal(text))
    yield text
    if isinstance(literal, float) and literal.is_integer():
        yield int(literal)
    if (word := text.strip().lower()) in _SWITCHES:
        yield _SWITCHES[word]
    items = literal if isinstance(literal, list) else [_literal(item.strip()) for item in text.strip("[]").split(",")]
    yield items
    yield tuple(items)
    yield Path(literal if isinstance(literal, str) else text)


def _literal(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval, float):
        with suppress(ValueError, SyntaxError, TypeError):
            return parse(text)
    return text

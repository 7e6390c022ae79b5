"""Turning ``--set KEY=VALUE`` into the keyword arguments of a problem's factory."""

import argparse
import ast
import inspect
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, get_type_hints

from mvmads.checks import expect
from mvmads.errors import UsageError, not_one_of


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
    return {key: _value(text, hints.get(key, Any)) for key, text in assignments.items()}


def _value(text: str, hint: Any) -> Any:
    """The first reading that the annotation accepts: a literal, the text itself, or a list separated by commas."""
    literal = _literal(text)
    items = literal if isinstance(literal, list) else [_literal(item.strip()) for item in text.strip("[]").split(",")]
    for reading in (literal, text, items, tuple(items)):
        with suppress(UsageError):
            expect("--set", reading, hint, "")
            return reading
    return literal


def _literal(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval, float):
        with suppress(ValueError, SyntaxError, TypeError):
            return parse(text)
    return text

"""Checks on what users and plugins hand in, made once at the boundary."""

import inspect
import math
import numbers
import sys
from typing import Any

import numpy as np
from typeguard import CollectionCheckStrategy, TypeCheckError, check_type

from mvmads.errors import MvmadsError, UsageError, UsageTypeError, show


def expect(name: str, value: object, expected: Any, wanted: str, error: type[MvmadsError] = UsageTypeError) -> None:
    """Raise `error` unless `value`, and every item in it, has the `expected` type."""
    try:
        check_type(value, expected, collection_check_strategy=CollectionCheckStrategy.ALL_ITEMS)
    except TypeCheckError as cause:
        raise error(f"{name} must be {wanted}, not {show(value)}") from cause


def accepts(function: Any, *arguments: object, **keywords: object) -> bool:
    """Whether `function` can be called so. A decorated function is judged by its wrapper, which is what gets called."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (ValueError, TypeError):  # a compiled function may have no signature
        return callable(function)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def is_number(value: object) -> bool:
    """Whether `value` is a real number. Booleans are not."""
    return type(value) in (float, int) or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def flag(name: str, value: Any, error: type[MvmadsError] = UsageTypeError) -> bool:
    if type(value) is not bool:  # plugins make variables in every iteration, and typeguard takes its time
        expect(name, value, np.bool_, "True or False", error)
    return bool(value)


def number(name: str, value: Any, *, minimum: float = -math.inf) -> float:
    if not is_number(value):
        raise UsageTypeError(f"{name} must be a number, not {show(value)}")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise UsageError(f"{name} is too large")
    if math.isnan(value):
        raise UsageError(f"{name} must be a number, not nan")
    if value < minimum:
        raise UsageError(f"{name} must be at least {minimum}, not {value}")
    return float(value)


def whole_number(name: str, value: Any, *, minimum: int) -> int:
    if not number(name, value, minimum=minimum).is_integer():
        raise UsageTypeError(f"{name} must be a whole number, not {value}")
    return int(value)


def time_limit(name: str, value: Any) -> float | None:
    """Seconds, or None for no limit."""
    if value is None or number(name, value) == math.inf:
        return None
    if value <= 0:
        raise UsageError(f"{name} must be more than 0 seconds, not {value}")
    return float(value)

"""Keeping a copy of what the user's code may change later."""

from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from typing import Any

_FIXED = (float, int, str, bool, bytes, type(None))


def detached(value: Any, shared: Iterable[object] = ()) -> Any:
    """A deep copy of the data in `value`: whatever compares by its contents, such as dicts, arrays and dataclasses.

    An object that equals only itself, one that cannot be copied, and those in `shared` are kept as they are.
    """
    if type(value) in _FIXED:
        return value
    try:
        return _copied(value, {id(each): each for each in shared})
    except RecursionError:
        return value


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    kind: Any = type(value)
    if kind in _FIXED or id(value) in memo or kind.__eq__ is object.__eq__:
        return memo.get(id(value), value)
    if kind is dict:
        memo[id(value)] = mapping = {}
        mapping.update({key: _copied(item, memo) for key, item in value.items()})
        return mapping
    if kind is list:
        memo[id(value)] = items = []
        items.extend([_copied(item, memo) for item in value])
        return items
    if kind is tuple:
        return tuple([_copied(item, memo) for item in value])
    if not callable(value):  # a bound method would bring its object along
        with suppress(Exception):
            return deepcopy(value, dict(memo))
    return value

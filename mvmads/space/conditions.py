"""The `when=` argument of a variable."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

from mvmads.checks import expect
from mvmads.errors import SpaceError, SpaceTypeError
from mvmads.limits import MAX_CHOICES

When: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None


def normalized(when: When) -> tuple[dict[str, tuple[Any, ...]], ...] | None:
    """`when` as a tuple of alternatives, each of which maps a parent to a tuple of values."""
    if when is None:
        return None
    expect("when", when, When, '{"name": [values]} or a list of such mappings', SpaceTypeError)
    alternatives = [when] if isinstance(when, Mapping) else when
    result = tuple({name: _values(values) for name, values in each.items()} for each in alternatives)
    if not result or not all(each and all(each.values()) for each in result):
        raise SpaceError(f"when={when!r} is empty in part: name at least one variable, with at least one value")
    return result


def _values(values: Any) -> tuple[Any, ...]:
    several = isinstance(values, Collection | Iterator) and not isinstance(values, str | bytes | Mapping)
    found = tuple(islice(values, MAX_CHOICES + 1)) if several else (values,)
    if len(found) > MAX_CHOICES:
        raise SpaceError(f"when has more values for one variable than the limit of {MAX_CHOICES:,}")
    return found

"""Labels as a template or an argument sees them: names that also give the label's attributes."""

from collections.abc import Mapping
from typing import Any, Self

from mvmads.errors import EvaluationFailed, not_one_of
from mvmads.space.rows import attributes_of, is_empty


class Named(str):
    """The name of a label. ``{{ amp.gbw }}`` reads the attribute of the label itself."""

    _label: Any

    @classmethod
    def of(cls, name: str, label: Any) -> Self:
        named = cls(name)
        named._label = label
        return named


def with_labels(names: Any, labels: Any) -> Any:
    """A design that has `names`, with the label from the same place in `labels` behind each name."""
    if isinstance(names, dict):
        return {key: with_labels(part, labels[key]) for key, part in names.items()}
    if isinstance(names, list):
        return list(map(with_labels, names, labels))
    return Named.of(names, labels) if isinstance(names, str) and type(labels) is not str else names


def attribute(named: Named, key: str) -> Any:
    """Raise `LookupError` if the label has no such attribute, and `EvaluationFailed` if its cell is empty."""
    label = named._label
    declared = attributes_of(label)
    if key in declared:
        value = declared[key]
    elif not key.startswith("_") and not isinstance(label, Mapping) and hasattr(label, key):
        value = getattr(label, key)
    else:
        raise LookupError(f"the label {str(named)!r} has no {key!r}, which is {not_one_of(key, declared)}")
    if is_empty(value):
        raise EvaluationFailed(f"needs the {key!r} of {str(named)!r}, which is empty")
    return value

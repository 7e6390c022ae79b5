"""What the designer does not control: the scenarios that a design must bear, and the scatter of its built units."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mvmads.checks import accepts, is_number, number
from mvmads.errors import UsageError, UsageTypeError, not_one_of, show
from mvmads.limits import MAX_SCENARIOS
from mvmads.space import Categorical, Design, Numeric, Path, Repeat, Space
from mvmads.space.labels import heading
from mvmads.space.paths import family
from mvmads.space.rows import attributes_of
from mvmads.space.tree import declared

Builder: TypeAlias = Callable[[Design, np.random.Generator], Design]

_SIGMAS = 3  # standard deviations in a tolerance


class Scatter(NamedTuple):
    """A standard deviation, which may be a share of the nominal value."""

    deviation: float
    is_share: bool


@dataclass(frozen=True, kw_only=True)
class Robustness:
    """Scenarios in which every limit must hold, and tolerances with which a design is built.

    Parameters
    ----------
    scenarios
        ``{name: {input: value}}``. The objective gets a design with the inputs of one scenario added.
    tolerances
        ``{name or path: amount}``, where an amount is a number or a share such as ``"5%"``, and is three standard
        deviations of a normal scatter. A name inside a list applies to each item. Or a function ``(x, rng)`` that
        returns the design as built.
    min_yield
        With tolerances, the share of built units that must keep every limit in every scenario.

    Examples
    --------
    >>> from mvmads import Integer, Outcome, minimize
    >>> loads = Robustness(scenarios={"parked": {"load": 20}, "braking": {"load": 65}})
    >>> joint = lambda x: Outcome(x["bolts"], constraints=[x["load"] - 10 * x["bolts"]])
    >>> minimize(joint, {"bolts": Integer(2, 12)}, robustness=loads, seed=0).x
    {'bolts': 7}
    """

    scenarios: Mapping[str, Mapping[str, Any]] | None = None
    tolerances: Mapping[Any, float | str] | Builder | None = None
    min_yield: float = 0.95

    def __post_init__(self) -> None:
        if self.scenarios is not None:
            object.__setattr__(self, "scenarios", _scenarios_from(self.scenarios))
        if isinstance(self.tolerances, Mapping):
            for name, amount in self.tolerances.items():
                _scatter_from(name, amount)
            object.__setattr__(self, "tolerances", dict(self.tolerances) or None)
        elif self.tolerances is not None and not (callable(self.tolerances) and accepts(self.tolerances, None, None)):
            raise UsageTypeError(
                "Robustness: tolerances must be {name: amount}, or a function (x, rng) that returns the design as "
                f"built, not {show(self.tolerances)}"
            )
        object.__setattr__(self, "min_yield", number("Robustness: min_yield", self.min_yield))
        if not 0 < self.min_yield < 1:
            raise UsageError(
                f"Robustness: min_yield is a share above 0 and below 1, such as 0.95, not {self.min_yield:g}"
            )

    @property
    def _names(self) -> list[str | None]:
        """Without scenarios there is one, which has no name."""
        return [*self.scenarios] if self.scenarios else [None]

    @property
    def _inputs(self) -> list[str]:
        return list(dict.fromkeys(name for inputs in (self.scenarios or {}).values() for name in inputs))

    def _scatter(self, space: Space) -> dict[Path, Scatter]:
        """By the path of each tolerance, which has list positions only if it was given so."""
        found: dict[Path, Scatter] = {}
        numbers = dict(_numbers_of(space))
        for name, amount in self.tolerances.items() if isinstance(self.tolerances, Mapping) else ():
            for path in _paths(name, numbers, space):
                if path in found:
                    raise UsageError(f"Robustness: {heading(path)} has two tolerances. Keep one")
                found[path] = _scatter_from(name, amount)
        return found


def robustness_from(given: object, space: Space) -> Robustness | None:
    """Check ``robustness=`` against the space. One with neither scenarios nor tolerances asks for nothing."""
    if given is None:
        return None
    if not isinstance(given, Robustness):
        raise UsageTypeError(f"robustness must be a Robustness(scenarios=..., tolerances=...), not {show(given)}")
    for scenario, inputs in (given.scenarios or {}).items():
        for name in (name for name in inputs if name in space):
            raise UsageError(
                f"Robustness: the scenario {scenario!r} has the input {name!r}, which is the name of a variable. "
                "Rename one of them"
            )
    given._scatter(space)
    return given if given.scenarios or given.tolerances else None


def _scenarios_from(given: object) -> dict[str, dict[str, Any]]:
    form = "{name: {input: value}}, such as {'hot': {'temperature': 85}}"
    if not isinstance(given, Mapping):
        raise UsageTypeError(f"Robustness: scenarios must be {form}, not {show(given)}")
    if not given:
        raise UsageError("Robustness: scenarios is empty. Give at least one, or None")
    if len(given) > MAX_SCENARIOS:
        raise UsageError(f"Robustness: there are {len(given):,} scenarios, past the limit of {MAX_SCENARIOS:,}")
    for name, inputs in given.items():
        if not isinstance(name, str) or not name.strip():
            raise UsageTypeError(f"Robustness: the name of a scenario must be text that is not empty, not {show(name)}")
        if not isinstance(inputs, Mapping) or not all(isinstance(key, str) for key in inputs):
            raise UsageTypeError(f"Robustness: scenarios must be {form}, but {name!r} has {show(inputs)}")
    return {str(name): dict(inputs) for name, inputs in given.items()}


def _scatter_from(name: object, amount: Any) -> Scatter:
    share = re.fullmatch(r"\s*±?\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*%\s*", amount) if type(amount) is str else None
    value = float(share[1] + (share[2] or "")) / 100 if share else amount
    if isinstance(value, bool) or not is_number(value) or not 0 <= value < math.inf:
        raise UsageError(
            f"Robustness: the tolerance of {show(name)} must be a number of 0 or more, or a share such as '5%', "
            f"not {show(amount)}"
        )
    return Scatter(float(value) / _SIGMAS, bool(share))


def _numbers_of(space: Space) -> Iterator[tuple[Path, bool]]:
    """Each number that can scatter, and whether it is a variable rather than an attribute of a label."""
    for path, variable in declared(space):
        if isinstance(variable, Numeric) or (isinstance(variable, Categorical) and _are_numbers(variable.choices)):
            yield path, True
        elif isinstance(variable, Categorical):
            rows = [attributes_of(label) for label in variable.choices]
            for name in dict.fromkeys(name for row in rows for name in row if isinstance(name, str)):
                if _are_numbers([row.get(name) for row in rows]):
                    yield (*path, name), False


def _are_numbers(values: Any) -> bool:
    """Some may be something else, such as None for a part that is left out."""
    return any(is_number(value) and not isinstance(value, bool) for value in values)


def _paths(name: Any, numbers: Mapping[Path, bool], space: Space) -> list[Path]:
    """What a key of `tolerances` names: a path, its heading, or a variable wherever it occurs."""
    if isinstance(name, str):
        parts = re.findall(r"\[(\d+)\]|([^.\[\]]+)", name)
        path: Path = (name,) if name in space else tuple(int(place) if place else part for place, part in parts)
    elif isinstance(name, tuple) and all(type(part) in (str, int) for part in name):
        path = name
    else:
        raise UsageTypeError(f"Robustness: a key of tolerances must be a name or a path, not {show(name)}")
    if family(path) in numbers and (family(path) == path or _has_positions(path, space)):
        return [path]
    if name not in space and (inner := [each for each, is_own in numbers.items() if is_own and each[-1] == name]):
        return inner
    names = list(map(heading, numbers))
    if family(path) in dict(declared(space)) and family(path) not in numbers:
        parts = [each for each in names if each.startswith(f"{heading(family(path))}.")]
        advice = f". Name one of its numbers, such as {parts[0]!r}" if parts else ""
        raise UsageError(f"Robustness: there is a tolerance on {show(name)}, which is not a number{advice}")
    raise UsageError(f"Robustness: there is a tolerance on {show(name)}, which is {not_one_of(name, names)}")


def _has_positions(path: Path, space: Space) -> bool:
    """Whether it has a position that can occur after each list, and nowhere else."""
    node: Any = space
    for part in path:
        if isinstance(node, Repeat) != isinstance(part, int):
            return False
        if isinstance(part, int) and not 0 <= part < node.max_count:
            return False
        node = node.item if isinstance(node, Repeat) else node[part] if isinstance(node, Mapping) else None
    return not isinstance(node, Repeat)

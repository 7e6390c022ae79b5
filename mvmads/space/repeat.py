"""Lists of variables whose length is optimized, and what can be declared about their items."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import flag, is_number
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_REAL, MAX_VARIABLES
from mvmads.space.categorical import Categorical, distinct_labels
from mvmads.space.conditions import When, normalized
from mvmads.space.declaration import Declaration
from mvmads.space.numeric import Integer, Numeric, Real

Total: TypeAlias = float | tuple[float | None, float | None]
Field: TypeAlias = str | bool
"""The name of a variable in a list's items, or True for the whole item."""

_ROUNDING = 1e-12


class JointLabel(Categorical):
    """A label that cannot change by itself, since its list has a rule on all of them together."""


@dataclass(frozen=True, repr=False)
class Repeat(Declaration):
    """A list whose length is optimized.

    Parameters
    ----------
    item
        One variable, or a mapping of variables, which may hold another `Repeat`.
    min_count, max_count
        Inclusive bounds on the length.
    unordered
        Whether lists that differ only in the order of their items are one design.
    sorted_by
        The name of a number, or of an ordered `Categorical`, that never falls along the list. True for a lone variable.
    min_gap
        The least by which that value rises from one item to the next. For labels, it counts places in `choices`.
    unique
        The name of a value that no two items share. True compares whole items.
    total
        ``{name: sum}``, or ``{name: (low, high)}`` with None for no limit. For a lone variable, the sum or the pair.
    when
        As for `Real`.

    Examples
    --------
    >>> Repeat(Real(0, 1), 2, 5, total=1)
    Repeat(Real(0.0, 1.0), 2, 5, total=1)
    """

    item: "Variable | Mapping[str, Variable]" = field(hash=False)
    min_count: int
    max_count: int
    _: KW_ONLY
    unordered: bool = False
    sorted_by: Field | None = None
    min_gap: float = 0
    unique: Field | None = None
    total: Total | Mapping[str, Total] | None = field(default=None, hash=False)
    when: When = field(default=None, hash=False)
    _most_items = MAX_VARIABLES

    def __post_init__(self) -> None:
        kind = type(self).__name__
        if isinstance(self.item, Mapping):
            self._set(item=dict(self.item))
        elif not isinstance(self.item, Variable):
            raise SpaceTypeError(f"Repeat: item must be a variable or a mapping of variables, not {show(self.item)}")
        elif self.item.when:
            raise SpaceError("Repeat: a lone item cannot have a condition; put `when` on the Repeat")
        for name in ("min_count", "max_count"):
            count = getattr(self, name)
            if is_number(count) and count > self._most_items:
                raise SpaceError(f"{kind}: {name} is {count}, past the limit of {MAX_VARIABLES:,} variables")
            if not is_number(count) or not float(count).is_integer():
                raise SpaceTypeError(f"{kind}: {name} must be a whole number, not {show(count)}")
            self._set(**{name: int(count)})
        if not 0 <= self.min_count <= self.max_count:
            raise SpaceError(f"{kind}: needs 0 <= min_count <= max_count, not {self.min_count} and {self.max_count}")
        self._set(when=normalized(self.when), unordered=flag("Repeat: unordered", self.unordered, SpaceTypeError))
        self._set(sorted_by=self._field("sorted_by", self.sorted_by), unique=self._field("unique", self.unique))
        self._gap: float  # `min_gap`, raised to what steps and `unique` imply
        self._totals: dict[Field, tuple[float, float]]
        self._lengths: range  # leaves out lengths that plainly cannot keep the declarations
        self._set(_gap=self._checked_gap(), _totals=self._checked_totals())
        self._set(_lengths=self._possible_lengths())

    @property
    def _has_rules(self) -> bool:
        return bool(self.sorted_by or self.unique or self._totals or self._joint)

    @property
    def _joint(self) -> JointLabel | None:
        """The first variable of an item, if it is one to which `_fault` and `_near` apply."""
        first = next(iter(self.item.values()), None) if isinstance(self.item, dict) else self.item
        return first if isinstance(first, JointLabel) and type(self) is not Repeat else None

    @property
    def _usual_length(self) -> int:
        return 1

    def _fault(self, codes: Sequence[int]) -> str | None:
        """How the joint labels at these positions break their rule, as the end of a sentence about the list."""
        raise NotImplementedError

    def _near(self, codes: Sequence[int], count: int | None = None) -> list[int]:
        """Labels that keep the rule, `count` if it can be: one in the place of each of `codes` or -1, and any more."""
        raise NotImplementedError

    @property
    def _keyed_by(self) -> Field | None:
        """What identifies an item: the item itself (True), the label of that name, or else (None) its position."""
        is_label = self.unique is not None and isinstance(self._part(self.unique), Categorical)
        return self.unique if is_label and self.unordered else None

    def _part(self, name: Field) -> Any:
        """The variable that `name` means, or the whole item."""
        return self.item[name] if isinstance(self.item, Mapping) and isinstance(name, str) else self.item

    def _field(self, argument: str, name: Any) -> Field | None:
        if name is None or isinstance(name, bool | np.bool_):
            return True if name else None
        if not isinstance(name, str):
            raise SpaceTypeError(f"Repeat: {argument} takes the name of a variable in the item, not {show(name)}")
        if not isinstance(self.item, Mapping):
            instead = "give the number or the pair alone" if argument == "total" else f"write {argument}=True"
            raise SpaceError(f"Repeat: {argument} names {name!r}, but the item is a lone variable; {instead}")
        if name not in self.item:
            raise SpaceError(f"Repeat: {argument} names {name!r}, which is {not_one_of(name, self.item)}")
        return name

    def _checked_gap(self) -> float:
        if not is_number(self.min_gap):
            raise SpaceTypeError(f"Repeat: min_gap must be a number, not {show(self.min_gap)}")
        if not 0 <= self.min_gap <= MAX_REAL:
            raise SpaceError(f"Repeat: min_gap must be finite and at least 0, not {show(self.min_gap)}")
        gap = float(self.min_gap)
        if not self.sorted_by:
            if gap:
                raise SpaceError("Repeat: min_gap needs sorted_by, to say which value rises")
            return 0
        part = self._part(self.sorted_by)
        if isinstance(part, Mapping):
            raise SpaceError(f"Repeat: sorted_by must name one of the item's variables, {show(list(part))}")
        if not isinstance(part, Numeric) and not (isinstance(part, Categorical) and part.ordered):
            raise SpaceError("Repeat: sorted_by needs a Real, an Integer or a Categorical with ordered=True")
        step = as_number(part).step
        return max(math.ceil(gap / step - 1e-9), self.unique == self.sorted_by) * step if step else gap

    def _checked_totals(self) -> dict[Field, tuple[float, float]]:
        if self.total is None:
            return {}
        given: dict[Any, Any] = {True: self.total}
        if isinstance(self.total, Mapping):
            given = {self._field("total", name): total for name, total in self.total.items()}
            self._set(total=dict(self.total))
        totals = {}
        for name, total in given.items():
            where = f"Repeat: the total of {name!r}" if isinstance(name, str) else "Repeat: total"
            if isinstance(self._part(name), Mapping):
                raise SpaceError(f"{where} must say which variable adds up, as in total={{name: {show(total)}}}")
            if not isinstance(self._part(name), Numeric):
                raise SpaceError(f"{where} needs a Real or an Integer to add up")
            pair = (total, total) if is_number(total) else total
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise SpaceTypeError(f"{where} must be a number or (low, high), not {show(total)}")
            totals[name] = limits(where, *pair)
        return totals

    def _possible_lengths(self) -> range:
        if not self._has_rules:
            return range(self.min_count, self.max_count + 1)
        counts = np.arange(self.min_count, self.max_count + 1)
        fits = np.full(len(counts), True)
        if self.unique:
            fits &= counts <= min(_variety(self._part(self.unique)), self._most_items)
        if self.sorted_by and not (part := self._part(self.sorted_by)).when:
            fits &= (counts - 1) * self._gap <= (as_number(part).high - as_number(part).low) * (1 + _ROUNDING)
        for name, (low, high) in self._totals.items():
            part = self._part(name)
            gap = self._gap if name == self.sorted_by else (part.step or 0) * (name == self.unique)
            ends = np.clip([part.low, part.high], -1e300, 1e300)
            least, most = counts * ends[0], counts * ends[1]
            stairs = gap * counts * (counts - 1) / 2
            least, most = (np.minimum(least, 0), np.maximum(most, 0)) if part.when else (least + stairs, most - stairs)
            fits &= (least - _ROUNDING * abs(least) <= high) & (most + _ROUNDING * abs(most) >= low)
        return range(counts[fits][0], counts[fits][-1] + 1) if fits.any() else range(0)


class _Selection(Repeat):
    """A list of labels out of `choices`."""

    item: Categorical

    @property
    def choices(self) -> tuple[Any, ...]:
        return self.item.choices

    def _item(self, choices: Iterable[Any] | Categorical) -> Categorical:
        if isinstance(choices, Categorical):
            return choices
        try:
            return Categorical(choices)
        except SpaceError as error:
            raise type(error)(str(error).replace("Categorical", type(self).__name__, 1)) from None

    def __repr__(self) -> str:
        counts = f", {self.min_count}, {self.max_count}" * isinstance(self, Subset)
        when = f", when={self.when!r}" * bool(self.when)
        return f"{type(self).__name__}({self.item._spelled(self.choices)}{counts}{when})"


class Permutation(_Selection):
    """An order: a list that has every one of `choices` once.

    Parameters
    ----------
    choices, when
        As for `Categorical`, but a choice may be listed several times. Orders that only swap equal ones are one design.

    Examples
    --------
    >>> Permutation([0, 0, 45, 45, 90])
    Permutation([0, 0, 45, 45, 90])
    """

    def __init__(self, choices: Iterable[Any] | Categorical, *, when: When = None) -> None:
        labels, codes = self._counted(choices)
        item = JointLabel(labels) if codes else self._item(labels)
        self._codes: tuple[int, ...]  # the position in `item` of each choice
        self._set(_codes=codes or tuple(range(len(item.choices))))
        if (count := len(self._codes)) > MAX_VARIABLES:
            raise SpaceError(f"Permutation: {count:,} choices are past the limit of {MAX_VARIABLES:,} variables")
        super().__init__(item, count, count, unique=not codes, when=when)

    @property
    def choices(self) -> tuple[Any, ...]:
        return tuple(self.item.choices[code] for code in self._codes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Permutation) and self._codes == other._codes and super().__eq__(other)

    def __hash__(self) -> int:
        return hash(self._codes)

    def _counted(self, choices: Any) -> tuple[Any, tuple[int, ...]]:
        """The different choices and, if some repeat, the position among them of each that was given."""
        if isinstance(choices, Mapping | Categorical):
            return choices, ()
        try:
            labels, codes = distinct_labels(choices)
        except SpaceError as error:
            raise type(error)(str(error).replace("Categorical", "Permutation", 1)) from None
        return labels, codes if len(labels) < len(codes) else ()

    def _fault(self, codes: Sequence[int]) -> str | None:
        found, declared = Counter(codes), Counter(self._codes)
        for code in found - declared:
            return f"has {show(self.item.choices[code])} {found[code]} times, but the choices have it {declared[code]}"
        return None

    def _near(self, codes: Sequence[int], count: int | None = None) -> list[int]:
        if not any(codes):  # as `default` fills it
            return list(self._codes)
        rng, left, placed = random.Random(repr(codes)), Counter(self._codes), [-1] * len(codes)
        for place in rng.sample(range(len(codes)), len(codes)):
            if left[code := codes[place]]:
                placed[place], left[code] = code, left[code] - 1
        spare = rng.sample(list(left.elements()), left.total())
        return [code if code >= 0 else spare.pop() for code in placed]


class Subset(_Selection):
    """Some of `choices`, as a list in their declared order.

    Parameters
    ----------
    choices, when
        As for `Categorical`. `choices` may be a `Catalog`.
    min_count, max_count
        Inclusive bounds on the number of members.

    Examples
    --------
    >>> Subset(["roof", "wall", "door"], 1, 2)
    Subset(['roof', 'wall', 'door'], 1, 2)
    """

    def __init__(
        self, choices: Iterable[Any] | Categorical, min_count: int, max_count: int, *, when: When = None
    ) -> None:
        item = self._item(choices)
        if is_number(min_count) and min_count > len(item.choices):
            raise SpaceError(f"Subset: min_count is {min_count}, but there are only {len(item.choices)} choices")
        most = min(max_count, len(item.choices)) if is_number(max_count) else max_count
        super().__init__(item, min_count, most, unordered=True, unique=True, when=when)


Variable: TypeAlias = Real | Integer | Categorical | Repeat


def as_number(variable: Numeric | Categorical) -> Numeric:
    """The variable itself, or one for the positions of its labels."""
    return variable._positions if isinstance(variable, Categorical) else variable


def limits(where: str, low: Any, high: Any) -> tuple[float, float]:
    """The limits of a sum, checked. None is no limit."""
    ends = -math.inf if low is None else low, math.inf if high is None else high
    for end in ends:
        if not is_number(end):
            raise SpaceTypeError(f"{where}: a limit must be a number, not {show(end)}")
        if not (abs(end) <= MAX_REAL or abs(end) == math.inf):
            raise SpaceError(f"{where}: a limit must be a number of at most {MAX_REAL:g} in size, not {show(end)}")
    if ends[0] > ends[1] or ends[0] == math.inf or ends[1] == -math.inf:
        raise SpaceError(f"{where}: no number lies between the limits {ends[0]} and {ends[1]}")
    if ends == (-math.inf, math.inf):
        raise SpaceError(f"{where}: give a low or a high limit")
    return float(ends[0]), float(ends[1])


def _variety(part: Any) -> float:
    """At least as many as the different values that `part` can have."""
    if isinstance(part, Mapping):
        return math.prod(min(float(_variety(each)), 1e9) for each in part.values())
    return as_number(part)._count() if isinstance(part, Numeric | Categorical) and not part.when else math.inf

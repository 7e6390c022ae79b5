"""Lists of variables whose length is optimized."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from mvmads.checks import is_number
from mvmads.errors import SpaceError, SpaceTypeError, show
from mvmads.limits import MAX_VARIABLES
from mvmads.space.categorical import Categorical
from mvmads.space.conditions import When, normalized
from mvmads.space.declaration import Declaration
from mvmads.space.numeric import Integer, Real


@dataclass(frozen=True, repr=False)
class Repeat(Declaration):
    """A list whose length is optimized.

    Parameters
    ----------
    item
        One variable, or a mapping of variables, which may hold another `Repeat`.
    min_count, max_count
        Inclusive bounds on the length.
    when
        As for `Real`.
    """

    item: "Variable | Mapping[str, Variable]" = field(hash=False)
    min_count: int
    max_count: int
    _: KW_ONLY
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if isinstance(self.item, Mapping):
            self._set(item=dict(self.item))
        elif not isinstance(self.item, Variable):
            raise SpaceTypeError(f"Repeat: item must be a variable or a mapping of variables, not {show(self.item)}")
        elif self.item.when:
            raise SpaceError("Repeat: a lone item cannot have a condition; put `when` on the Repeat")
        for name in ("min_count", "max_count"):
            count = getattr(self, name)
            if is_number(count) and count > MAX_VARIABLES:
                raise SpaceError(f"Repeat: {name} is {count}, past the limit of {MAX_VARIABLES:,} variables")
            if not is_number(count) or not float(count).is_integer():
                raise SpaceTypeError(f"Repeat: {name} must be a whole number, not {show(count)}")
            self._set(**{name: int(count)})
        if not 0 <= self.min_count <= self.max_count:
            raise SpaceError(f"Repeat: needs 0 <= min_count <= max_count, not {self.min_count} and {self.max_count}")
        self._set(when=normalized(self.when))


Variable: TypeAlias = Real | Integer | Categorical | Repeat

"""Named settings of mvmads, such as ablations. A preset of ``method=`` needs no entry: its name is a solver already."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

Variant = Callable[[ModuleType], dict[str, Any]]


def _changed(**parts: object) -> Variant:
    return lambda mv: {"method": mv.Method.named("auto", **parts)}


def _without(search: str) -> Variant:
    return lambda mv: _changed(searches=[name for name in mv.Method.named("auto").searches if name != search])(mv)


VARIANTS: dict[str, Variant] = {
    # Each takes the mvmads module and returns keyword arguments of `minimize`, such as {"method": mv.Method(...)}.
    "auto": lambda mv: {"method": "auto"},
    "noisy": lambda mv: {"noisy": True},
    "no-extended-poll": lambda mv: {"method": "auto", "trigger": 0},
    "no-restarts": _changed(restarts=False),
    "extreme-barrier": _changed(barrier="extreme"),
    "model-ordering": _changed(ordering="model"),
}


def options_of(variant: str, mv: ModuleType) -> dict[str, Any]:
    """Return the arguments of a key of ``VARIANTS``, of ``no-SEARCH`` for a search of ``auto``, or of a method."""
    variants = {f"no-{search}": _without(search) for search in mv.Method.named("auto").searches} | VARIANTS
    return variants[variant](mv) if variant in variants else {"method": variant}


@dataclass(frozen=True)
class Presentation:
    """How a problem is put to mvmads. Runs are scored in the problem's own units whatever this says.

    Attributes
    ----------
    shift, scale
        The objective is multiplied by ``scale``, and ``shift`` is added.
    constraint_scales
        The constraints are multiplied by these in turn.
    reorder_labels
        Whether each categorical variable lists its labels in another order.
    batch_size
        If given, designs are asked for in batches through ask and tell, and the rounds are counted.
    declared
        If false, a list's rules are not declared. The objective sorts and rescales the items itself.
    encoded
        Whether a problem with structure is given in the peers' encoding.
    workers
        If given, so many work on a simulated clock: in batches if ``batch_size`` is given, or else asynchronously.
    cheap_model
        Whether the coarse model is passed as it is, negated, or with its objective replaced by a random one.
    """

    shift: float = 0.0
    scale: float = 1.0
    constraint_scales: tuple[float, ...] = (1.0,)
    reorder_labels: bool = False
    batch_size: int | None = None
    declared: bool = True
    encoded: bool = False
    workers: int | None = None
    cheap_model: Literal["cheap", "negated", "random"] | None = None


PRESENTATIONS = {
    "shifted": Presentation(shift=1e6),
    "scaled": Presentation(scale=1e-6),
    "uneven": Presentation(constraint_scales=(1e3, 1e-3)),
    "relabeled": Presentation(reorder_labels=True),
    **{f"batch{count}": Presentation(workers=count, batch_size=count) for count in (5, 8, 64)},
    **{f"async{count}": Presentation(workers=count) for count in (8, 64)},
    **{kind: Presentation(cheap_model=kind) for kind in ("cheap", "negated", "random")},
    "undeclared": Presentation(declared=False),
    "encoded": Presentation(declared=False, encoded=True),
}

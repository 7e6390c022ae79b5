"""Making a move keep the declared structure."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from mvmads.errors import OutOfBoundsError
from mvmads.hooks.move import Move
from mvmads.neighborhoods.transfer import interpolation
from mvmads.space import Design, Path, Space
from mvmads.space.paths import has_value


def kept(move: Move, space: Space, focus: Collection[Path] = (), *, insists: bool = False) -> Iterator[Move]:
    """`move` if it keeps the structure, or else the nearest that does, if there is one.

    The repair spares the labels and the values at `focus` if it can. If the move `insists`, it must spare the latter.
    """
    if not space._has_rules:
        yield move
        return
    design: Design = dict(move.design)
    try:
        draft = space._read(design, fill=interpolation(design, space, {}))
    except OutOfBoundsError:
        return
    if space._keeps(draft):
        yield move  # any gaps are still for `mvmads_transfer` to fill
        return
    held = [draft.shape.slots[path] for path in focus if path in draft.shape.slots]
    labels = [~place for place, path in enumerate(draft.shape.label_paths) if has_value(design, path)]
    attempts = [(*held, *labels), (*held,)] if insists else [(*held, *labels), (*labels,), ()]
    for attempt in dict.fromkeys(attempts):
        if point := space._repaired(draft, attempt):
            yield replace(move, design=point.design())
            return

"""The numbers that a change of structure has disturbed. The others are likely still near their best values."""

from collections.abc import Sequence

import numpy as np

from mvmads.arrays import Mask
from mvmads.engine.mesh import Mesh
from mvmads.space import Path, Point, Repeat

_NOTABLE = 0.3  # of the largest change


def disturbed(left: Point, mesh: Mesh, survivors: Sequence[int]) -> Mask | None:
    """The numbers of the items that are new, changed or beside a gap; None if the change is not so local."""
    center, origins = mesh.center, np.array(survivors, dtype=int)
    shape, is_new = center.shape, origins < 0
    before = np.where(is_new, mesh.values, np.append(left.values, 0.0)[origins])
    changes = np.abs(mesh.axes.apart(mesh.values, before)) / mesh.axes.first_size
    is_new |= np.bincount(origins + 1, minlength=1)[origins + 1] > 1
    hit = is_new | (changes > max(_NOTABLE * changes.max(initial=0), 1e-9))
    old_item = {
        _item(path): _item(left.shape.numeric_paths[old])
        for path, old in zip(shape.numeric_paths, origins, strict=True)
        if old >= 0
    }
    old_labels = dict(zip(left.shape.label_paths, left.labels, strict=True))
    items = {_item(shape.numeric_paths[column]) for column in np.flatnonzero(hit)}
    for path, label in zip(shape.label_paths, center.labels, strict=True):
        item = _item(path)
        if old_labels.get((*old_item.get(item, item), *path[len(item) :])) != label:
            if item not in old_item and item not in items:
                return hit if is_new.any() and item == path else None
            items.add(item)
    items |= _beside(center, items, old_item, left)
    return np.array([_item(path) in items for path in shape.numeric_paths], dtype=bool) if items else None


def _item(path: Path) -> Path:
    """The list item that a variable belongs to, or else the variable itself."""
    ends = [end for end, part in enumerate(path, 1) if isinstance(part, int)]
    return path[: ends[-1]] if ends else path


def _beside(center: Point, items: set[Path], old_item: dict[Path, Path], left: Point) -> set[Path]:
    """In lists whose order counts, the items that have another item next to them than before."""
    found: set[Path] = set()
    for path, length in center.shape.lengths.items():
        variable = center.shape.variables[path]
        if isinstance(variable, Repeat) and not variable.unordered:
            olds = [
                -1,
                *(old_item.get((*path, place), (None,))[-1] for place in range(length)),
                left.shape.lengths.get(path),
            ]
            for place in range(length + 1):
                first, second = olds[place : place + 2]
                if not isinstance(first, int) or second != first + 1:
                    found |= {(*path, place - 1), (*path, place)}
            if variable.sorted_by:  # a sorted value is often where one item ends and the next begins
                found |= {(*path, item[-1] - 1) for item in items if item[:-1] == path and isinstance(item[-1], int)}
    return found

"""The built-in moves, for neighborhoods to reuse.

Each takes a design and its space, and yields `Move` objects. ``only`` limits it to the variables with those names.

Examples
--------
>>> import mvmads as mv
>>> space = {"alloy": mv.Categorical(["steel", "brass"]), "ribs": mv.Repeat(mv.Real(0, 1), 0, 3)}
>>> moves = combine(change_label, remove_item)
>>> [move.design for move in moves({"alloy": "steel", "ribs": [0.25]}, space)]
[{'alloy': 'brass', 'ribs': [0.25]}, {'alloy': 'steel', 'ribs': []}]
"""

from mvmads.neighborhoods.combining import combine, compose
from mvmads.neighborhoods.lists import duplicate_item, insert_item, remove_item, swap_items
from mvmads.neighborhoods.values import change_label, follow_graph, step_ordered

builtin_moves = combine(change_label, step_ordered, remove_item, duplicate_item, insert_item, swap_items)
"""The neighborhood of a problem that has no other."""

__all__ = [
    "builtin_moves",
    "change_label",
    "combine",
    "compose",
    "duplicate_item",
    "follow_graph",
    "insert_item",
    "remove_item",
    "step_ordered",
    "swap_items",
]

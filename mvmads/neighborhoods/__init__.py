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
from mvmads.neighborhoods.edges import add_edge, exchange_edge, insert_node, remove_edge, remove_node, swap_ends
from mvmads.neighborhoods.lists import duplicate_item, insert_item, moderate_insertions, remove_item
from mvmads.neighborhoods.orders import move_item, reverse_items, swap_distant_items, swap_items
from mvmads.neighborhoods.splitting import merge_items, split_item
from mvmads.neighborhoods.values import change_label, follow_graph, label_changes, step_ordered

builtin_moves = combine(
    label_changes,
    step_ordered,
    remove_item,
    duplicate_item,
    moderate_insertions,
    swap_items,
    split_item,
    merge_items,
    reverse_items,
    move_item,
    swap_distant_items,
    remove_edge,
    exchange_edge,
    add_edge,
    remove_node,
    insert_node,
    swap_ends,
)
"""The neighborhood of a problem that has no other. Of a large catalog or a long order, it gives a sample."""

__all__ = [
    "add_edge",
    "builtin_moves",
    "change_label",
    "combine",
    "compose",
    "duplicate_item",
    "exchange_edge",
    "follow_graph",
    "insert_item",
    "merge_items",
    "move_item",
    "remove_edge",
    "remove_item",
    "reverse_items",
    "split_item",
    "step_ordered",
    "swap_items",
]

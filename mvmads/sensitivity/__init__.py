"""How the goals change around one design: from the evaluations at hand, and from a few more that probe it."""

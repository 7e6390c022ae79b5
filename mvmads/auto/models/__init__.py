"""Cheap models of the objective and the constraints. They work on arrays, and know nothing of the engine."""

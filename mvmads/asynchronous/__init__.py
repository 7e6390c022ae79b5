"""Evaluating without batches: a dispatch under which the engine's steps give one design to each free worker.

No decision here reads a clock. Time is counted in arrivals, so the order of proposals and arrivals decides the run.
"""

"""Estimates of what happens near the best design, from the evaluations that the run has already made."""

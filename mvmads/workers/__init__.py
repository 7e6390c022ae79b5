"""Calling the objective: in this process, in worker processes or through an executor."""

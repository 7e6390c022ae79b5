"""Scenarios and tolerances: a layer that turns each design which the engine asks for into single simulations.

The engine sees one evaluation for each nominal design. The driver, and so the budget, the journal and the workers, see
only simulations. The answer comes from those alone.
"""

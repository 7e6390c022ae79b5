"""A conformance kit for plugins, and `compare`, which tells whether their moves pay.

Call the checks from any test: each raises an `AssertionError` that names the fault.

Examples
--------
>>> import mvmads as mv
>>> space = {"alloy": mv.Categorical(["steel", "brass", "zinc"])}
>>> check_neighbors(lambda x: [{"alloy": "steel"}, {"alloy": "brass"}], space)  # doctest: +ELLIPSIS
Traceback (most recent call last):
AssertionError: the moves never reached the label 'zinc' of alloy, in a walk from {'alloy': 'steel'}. ...
"""

from mvmads.testing.comparing.comparison import Comparison, Variant
from mvmads.testing.comparing.plan import compare
from mvmads.testing.directions import check_directions
from mvmads.testing.neighbors import check_neighbors
from mvmads.testing.problem import check_problem
from mvmads.testing.trigger import check_trigger

__all__ = ["Comparison", "Variant", "check_directions", "check_neighbors", "check_problem", "check_trigger", "compare"]

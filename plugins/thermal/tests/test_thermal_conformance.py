import pytest
from mvmads_thermal import problem

from mvmads.testing import check_problem


@pytest.mark.parametrize("arguments", [{"max_intercepts": 4}, {"max_intercepts": 2, "load": 1e5}])
def test_the_plugin_conforms(arguments):
    check_problem(problem(**arguments), samples=10)

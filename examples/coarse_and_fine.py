"""A cheap model: a cooling fin solved on a fine mesh, with the same solver on a coarse mesh to guide the search."""

from functools import partial

import numpy as np
from scipy.linalg import solve_banded

import mvmads as mv

METALS = {"aluminum": (205, 2700), "copper": (390, 8960), "steel": (50, 7850)}  # W/(m K) and kg/m³
COOLING, MOST_MASS = 60, 0.3  # W/(m² K) to the air, and kg for each meter of width

space = {
    "metal": mv.Categorical(list(METALS)),
    "length": mv.Real(0.01, 0.15),
    "root": mv.Real(0.0003, 0.005),
    "middle": mv.Real(0.0003, 0.005),
    "tip": mv.Real(0.0003, 0.005),
}


def fin(x, cells):
    """The heat that the fin sheds for each kelvin at its root, by finite volumes, and its excess mass."""
    conductivity, density = METALS[x["metal"]]
    width = x["length"] / cells
    thickness = np.interp((np.arange(cells) + 0.5) / cells, [0, 0.5, 1], [x["root"], x["middle"], x["tip"]])
    half = width / (2 * conductivity * thickness)  # the resistance of half a cell
    between, to_air = 1 / (half[:-1] + half[1:]), 2 * COOLING * width
    diagonal = to_air + np.append(1 / half[0], between) + np.append(between, 0)
    bands = [np.append(0, -between), diagonal, np.append(-between, 0)]
    temperature = solve_banded((1, 1), bands, np.append(1 / half[0], np.zeros(cells - 1)))
    mass = density * width * thickness.sum()
    return mv.Outcome(to_air * temperature.sum(), constraints={"mass": mass / MOST_MASS - 1})


fine, coarse = partial(fin, cells=2000), partial(fin, cells=4)

for name, cheap_model in (("the fine mesh alone", None), ("the coarse mesh as a guide", coarse)):
    result = mv.maximize(fine, space, cheap_model=cheap_model, max_evals=12, seed=0)
    print(f"With {name}: {result.fun:.3f} W/K after {result.nfev} fine evaluations")
print(f"The coarse mesh would have claimed {coarse(result.x).fun:.3f} W/K for {result.x}")

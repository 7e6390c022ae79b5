"""A small problem with every kind of variable, constraints and failures."""

import math

import mvmads as mv

SPACE = {
    "process": mv.Categorical(["cast", "forged", "printed"]),
    "bolts": mv.Integer(2, 12),
    "porosity": mv.Real(1e-4, 1e-1, log=True, when={"process": ["cast", "printed"]}),
    "layers": mv.Repeat({"material": mv.Categorical(["nylon", "teflon"]), "thickness": mv.Real(1, 50)}, 0, 3),
}


def cost(x):
    if x["bolts"] == 8:
        raise mv.EvaluationFailed("the mesher gave up")
    thickness = sum(layer["thickness"] * (1 + (layer["material"] == "nylon") / 3) for layer in x["layers"])
    value = (thickness - 31) ** 2 / 7 + abs(x["bolts"] - 5) + math.log(x.get("porosity", 0.5) / 0.003) ** 2
    return mv.Outcome(value, constraints={"stress": 4 - x["bolts"]}, info={"thickness": thickness})


def run(journal=None, space=SPACE, **options):
    """The result, and the designs for which the objective was called."""
    calls = []
    options = {"max_evals": 30, "seed": 3, "method": "mvmads"} | options
    return mv.minimize(lambda x: calls.append(x) or cost(x), space, journal=journal, **options), calls

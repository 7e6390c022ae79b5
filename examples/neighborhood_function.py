"""A neighborhood as a function: a gear train whose moves keep the overall ratio.

Adding or removing a stage on its own, as the built-in moves do, changes the ratio. Splitting a stage into two
that multiply to the same ratio, or merging two, gives a neighbor that is as feasible as the design it came from.
"""

import math

import mvmads as mv

RATIO = 200
space = {"stages": mv.Repeat(mv.Real(1, RATIO, log=True), 1, 8)}


def mass(x):
    """Each stage has a housing, and a wheel whose mass grows with the square of its ratio."""
    shortfall = math.log(RATIO / math.prod(x["stages"]))
    return mv.Outcome(sum(12 + ratio**2 for ratio in x["stages"]), constraints=[shortfall - 1e-9])


def neighbors(x):
    stages = x["stages"]
    for place, ratio in enumerate(stages):
        yield mv.Move({"stages": [*stages[:place], ratio**0.5, ratio**0.5, *stages[place + 1 :]]}, name="split")
    for place in range(len(stages) - 1):
        merged = stages[place] * stages[place + 1]
        yield mv.Move({"stages": [*stages[:place], merged, *stages[place + 2 :]]}, name="merge")


result = mv.minimize(mass, space, x0={"stages": [RATIO]}, neighbors=neighbors, max_evals=400, seed=0)
print(f"Mass {result.fun:.2f}, with the ratios {', '.join(f'{ratio:.2f}' for ratio in result.x['stages'])}")
print("With equal ratios:", {count: round(count * (12 + RATIO ** (2 / count)), 2) for count in range(3, 8)})

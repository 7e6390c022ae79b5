"""What the default method makes of angles, catalogs and lists whose order means nothing."""

import math

import mvmads as mv


def test_the_best_time_of_day_is_found_across_midnight():
    def cost(x):
        return sum(1 - math.cos((hour - 23.4) * math.pi / 12) for hour in x.values())

    space = {name: mv.Real(0, 24, periodic=True) for name in "abc"}
    result = mv.minimize(cost, space, x0=dict.fromkeys(space, 1), target=1e-6, max_evals=100, seed=0)
    assert all(abs(hour - 23.4) < 0.01 for hour in result.x.values())


def test_a_catalog_of_thousands_of_names_is_searched_like_a_number():
    space = {"part": mv.Categorical([f"M{size}" for size in range(5000)], ordered=True), "gap": mv.Real(0, 1)}

    def cost(x):
        return (int(x["part"][1:]) - 4321) ** 2 / 1e6 + (x["gap"] - 0.3) ** 2

    assert mv.minimize(cost, space, target=1e-7, max_evals=100, seed=0).x["part"] == "M4321"


def test_reorderings_that_change_nothing_are_soon_given_up():
    def cost(x):
        return max(abs(place - ideal) for place, ideal in zip(sorted(x["posts"]), range(1, 7), strict=True))

    space, start = {"posts": mv.Repeat(mv.Real(0, 9), 6, 6)}, {"posts": [1.3, 2.2, 2.6, 4.1, 5.4, 5.8]}
    result = mv.minimize(cost, space, x0=start, max_evals=250, seed=1)
    assert sum(each.step == "neighbor" for each in result.history) <= 15  # every neighbor here is a reordering

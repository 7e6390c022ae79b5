"""Random spaces with declared structure, and a check of their designs that does not use the package's own."""

import math
from itertools import combinations, pairwise

from hypothesis import assume
from hypothesis import strategies as st

import mvmads as mv

FINITE = [
    lambda when: mv.Integer(0, 3, when=when),
    lambda when: mv.Integer(-2, 4, step=3, when=when),
    lambda when: mv.Real(0.5, 1.5, step=0.5, when=when),
]
NUMBERS = [
    *FINITE,
    lambda when: mv.Real(0, 2, when=when),
    lambda when: mv.Real(-1, 2.5, when=when),
    lambda when: mv.Real(1e-2, 7, log=True, when=when),
    lambda when: mv.Real(0, math.inf, when=when),
    lambda when: mv.Real(0, 4, periodic=True, when=when),
    lambda when: mv.Integer(1, 40, when=when),
]
LIMITS = [(3, 3), (2, 2), (None, 2.5), (3, None), (1, 4), (0, 0)]


@st.composite
def _lists(draw, numbers, parents, depth, when):
    kind = draw(st.integers(0, 6))
    if kind == 0:
        return mv.Permutation(list("abc" if numbers is FINITE else "abcde"), when=when)
    if kind == 1:
        return mv.Subset(list("abcd"), draw(st.integers(0, 2)), 3, when=when)
    if kind == 2:
        item = draw(st.sampled_from([mv.Categorical(list("xyz"), ordered=each) for each in (False, True)]))
    else:
        item = draw(st.sampled_from(numbers))(None) if kind < 5 else draw(_groups(numbers, parents, depth + 1))
    parts = item if isinstance(item, dict) else {True: item}
    summable = [name for name, part in parts.items() if isinstance(part, mv.Real | mv.Integer)]
    sortable = summable + [name for name, part in parts.items() if getattr(part, "ordered", False)]
    options = {"unique": draw(st.sampled_from([None, None, True, *parts]))}
    if sortable and draw(st.booleans()):
        options |= {"sorted_by": draw(st.sampled_from(sortable)), "min_gap": draw(st.sampled_from([0, 0, 0.3, 1]))}
    else:
        options["unordered"] = draw(st.booleans())
    if summable and draw(st.booleans()):
        name, total = draw(st.sampled_from(summable)), draw(st.sampled_from(LIMITS))
        options["total"] = total if name is True else {name: total}
    return mv.Repeat(item, draw(st.integers(0, 2)), 2 if numbers is FINITE or depth else 4, when=when, **options)


@st.composite
def _groups(draw, numbers, outer=(), depth=0):
    group, parents = {}, list(outer)
    for place in range(draw(st.integers(1, 2 if numbers is FINITE or depth else 4))):
        name, kind = f"v{depth}{place}", draw(st.integers(0, 4 if depth == 0 else 2))
        when = dict([draw(st.sampled_from(parents))]) if parents and draw(st.booleans()) else None
        if kind >= 2 and depth < (1 if numbers is FINITE else 2):
            group[name] = draw(_lists(numbers, parents, depth, when))
        elif kind == 1:
            group[name] = mv.Categorical(["p", "q", "r"], when=when)
            parents += [(name, ["p"]), (name, ["q", "r"])]
        else:
            variable = group[name] = draw(st.sampled_from(numbers))(when)
            if isinstance(variable, mv.Integer):
                parents.append((name, [variable.low, variable.low + variable.step]))
    return group


def _keys(declared, path=()):
    if isinstance(declared, dict):
        return [key for name, part in declared.items() for key in _keys(part, (*path, name))]
    if isinstance(declared, mv.Repeat):
        return _keys(declared.item, path) + ([] if declared.unordered else _keys(declared.item, (*path, 1)))
    return [] if isinstance(declared, mv.Categorical) else [path]


@st.composite
def declarations(draw, numbers=NUMBERS):
    """Variables and rules, which may be in conflict."""
    variables, rules = draw(_groups(numbers)), []
    for _ in range(draw(st.integers(0, 2)) if _keys(variables) else 0):
        keys, sizes = st.sampled_from(_keys(variables)), st.sampled_from([1, -1, 2, 0.5])
        low, high = draw(st.sampled_from(LIMITS))
        rules.append(mv.Linear(draw(st.dictionaries(keys, sizes, min_size=1, max_size=3)), low=low, high=high))
    return variables, rules


@st.composite
def spaces(draw):
    variables, rules = draw(declarations())
    try:
        return mv.Space(variables, rules=rules)
    except mv.SpaceError:
        assume(False)


def essence(declared, value):
    """A value that is the same for one design, whatever the order of its unordered lists."""
    if isinstance(declared, dict):
        return tuple((name, essence(declared[name], part)) for name, part in value.items())
    if isinstance(declared, mv.Repeat):
        items = [essence(declared.item, item) for item in value]
        return tuple(sorted(items, key=repr) if declared.unordered else items)
    return value


def _sum(value, path):
    if isinstance(value, dict):
        return _sum(value[path[0]], path[1:]) if path[0] in value else 0
    if not isinstance(value, list):
        return value
    if path and isinstance(path[0], int):
        return sum(_sum(item, path[1:]) for item in value[path[0] : path[0] + 1])
    return sum(_sum(item, path) for item in value)


def _is_within(terms, low, high):
    slack = 1e-8 + 1e-14 * sum(map(abs, terms))
    return (low is None or low - slack <= sum(terms)) and (high is None or sum(terms) <= high + slack)


def _holds(declared, value):
    if isinstance(declared, dict):
        return all(_holds(declared[name], part) for name, part in value.items())
    if isinstance(declared, mv.Categorical):
        return value in declared.choices
    if not isinstance(declared, mv.Repeat):
        return declared.low <= value <= declared.high and not (declared.periodic and value == declared.high)

    def column(name):
        part = declared.item if name is True else declared.item[name]
        return part, value if name is True else [item[name] for item in value if name in item]

    holds = declared.min_count <= len(value) <= declared.max_count
    if declared.unique:
        part, values = column(declared.unique)
        holds &= all(essence(part, one) != essence(part, other) for one, other in combinations(values, 2))
    if declared.sorted_by or isinstance(declared, mv.Subset):
        part, values = column(declared.sorted_by or True)
        values = list(map(part.choices.index, values)) if isinstance(part, mv.Categorical) else values
        holds &= all(a <= b and _is_within([b, -a], declared.min_gap, None) for a, b in pairwise(values))
    totals = declared.total if isinstance(declared.total, dict) else {True: declared.total} if declared.total else {}
    holds &= all(_is_within(column(name)[1], *limits) for name, limits in totals.items())
    return holds and all(_holds(declared.item, item) for item in value)


def keeps(variables, rules, x):
    terms = ([size * _sum(x, key) for key, size in rule.coefficients.items()] for rule in rules)
    kept = (_is_within(each, rule.low, rule.high) for each, rule in zip(terms, rules, strict=True))
    return _holds(dict(variables), x) and all(kept)

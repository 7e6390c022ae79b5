"""Graphs, and orders with repeated choices, against brute force and SciPy's graph routines."""

import json
import math
import pickle
import sys
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import mvmads as mv
from mvmads import Graph
from mvmads.journal.description import described, rebuilt
from mvmads.neighborhoods import builtin_moves
from mvmads.space.labels import Names
from mvmads.space.sampling import every_point, shaken, uniform

K5 = list(combinations(range(5), 2))
PETERSEN = [edge for i in range(5) for edge in [(i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5)]]


def is_valid(chosen, edges, connected=False, acyclic=False, max_degree=None, min_count=0, max_count=None):
    nodes = sorted({node for edge in edges for node in edge})
    matrix = np.zeros((len(nodes),) * 2)
    for first, second in chosen:
        matrix[nodes.index(first), nodes.index(second)] = 1
    count, parts = connected_components(matrix, directed=False)
    joined = nodes if connected is True else connected or nodes[:1]
    return (
        list(chosen) == [edge for edge in edges if edge in chosen]
        and len({parts[nodes.index(node)] for node in joined}) == 1
        and (not acyclic or len(chosen) == len(nodes) - count)
        and (max_degree is None or (matrix + matrix.T).sum(axis=0).max() <= max_degree)
        and min_count <= len(chosen) <= (len(edges) if max_count is None else max_count)
    )


@st.composite
def declarations(draw):
    edges = draw(st.lists(st.sampled_from(K5), min_size=1, max_size=7, unique=True))
    nodes = sorted({node for edge in edges for node in edge})
    return edges, {
        "connected": draw(st.booleans() | st.lists(st.sampled_from(nodes), min_size=2, max_size=3)),
        "acyclic": draw(st.booleans()),
        "max_degree": draw(st.sampled_from([None, 1, 2, 3])),
        "min_count": draw(st.integers(0, 4)),
        "max_count": draw(st.none() | st.integers(2, 6)),
    }


@settings(derandomize=True, deadline=None, max_examples=60)
@given(declarations())
def test_graph_has_just_the_designs_that_brute_force_finds(declared):
    edges, options = declared
    subsets = [each for count in range(len(edges) + 1) for each in combinations(edges, count)]
    expected = {each for each in subsets if is_valid(each, edges, **options)}
    if not expected:
        with pytest.raises(mv.SpaceError, match="Graph"):
            Graph(edges, **options)
        return
    space, rng = mv.Space({"g": Graph(edges, **options)}), np.random.default_rng(0)
    assert sorted(tuple(point.design()["g"]) for point in every_point(space)) == sorted(expected)
    point = uniform(space, rng)
    made = [point.design(), shaken(space, point, 0.5, rng).design(), space.complete({})]
    made += [space.repair({"g": list(each)}) for each in subsets[::9]]
    made += [move.design for move in builtin_moves(point.design(), space)]
    assert {tuple(x["g"]) for x in made} <= expected


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"connected": True, "acyclic": True}, 5**3),  # Cayley's formula
        ({"connected": True, "max_degree": 2, "min_count": 5}, math.factorial(4) // 2),  # the tours
        ({"max_degree": 1, "min_count": 2}, 15),  # the matchings of two edges
    ],
)
def test_moves_reach_every_graph(options, count):
    space = mv.Space({"g": Graph(K5, **options)})
    waiting = [space.complete({})]
    seen = {tuple(waiting[0]["g"])}
    while waiting:
        for move in builtin_moves(waiting.pop(), space):
            if (edges := tuple(move.design["g"])) not in seen:
                seen.add(edges)
                waiting.append(move.design)
    assert len(seen) == count


def test_petersen_graph_has_a_path_through_all_nodes_but_no_tour():
    path = mv.Space({"g": Graph(PETERSEN, connected=True, max_degree=2)}).complete({})["g"]
    assert is_valid(path, PETERSEN, connected=True, max_degree=2)
    with pytest.raises(mv.SpaceError, match="no choice of edges keeps connected=True, max_degree=2, min_count=10"):
        Graph(PETERSEN, connected=True, max_degree=2, min_count=10)


def test_values_stay_with_their_edges():
    pump = mv.Real(0, 1, when={"edge": [(0, 1)]})
    space = mv.Space({"g": Graph(K5[:5], {"size": mv.Integer(1, 9), "pump": pump}, connected=True)})
    sizes = {(0, 4): 4, (0, 2): 2, (0, 3): 3}
    given = [{"edge": edge[::-1], "size": size} for edge, size in sizes.items()]
    x = space.validate({"g": [*given, {"edge": [0, 1], "size": 1, "pump": 0.5}]})
    assert x["g"] == [{"edge": (0, 1), "size": 1, "pump": 0.5}, *({"edge": (0, k), "size": k} for k in (2, 3, 4))]
    assert sizes.items() < {each["edge"]: each["size"] for each in space.repair({"g": given})["g"]}.items()
    exchanged = [move.design["g"] for move in builtin_moves(x, space) if move.name == "exchange_edge"]
    assert [each[-1]["size"] for each in exchanged] == [1, 2]  # (1, 2) in the place of (0, 1), and of (0, 2)


def test_added_edge_is_like_those_at_its_nodes():
    space = {"g": Graph([(0, 1), (2, 3), (3, 4)], {"size": mv.Real(0, 10)})}
    x0 = {"g": [{"edge": (0, 1), "size": 1}, {"edge": (2, 3), "size": 7}]}
    result = mv.minimize(lambda x: 1, space, x0=x0, method="mvmads", max_evals=20)
    assert next(each.x["g"][-1] for each in result.history if each.move == "add_edge") == {"edge": (3, 4), "size": 7}


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(0, 1), (0, 2), (1, 2), (3, 4)], r"acyclic=True: the edge \(1, 2\) closes a cycle"),
        ([(0, 1), (0, 2), (0, 3), (0, 4)], "max_degree=3: 4 edges meet at the node 0"),
        ([(0, 1), (1, 2), (2, 3)], "no path joins the nodes 0 and 4"),
        ([(0, 1), (1, 0), (2, 3), (3, 4)], r"the edge \(0, 1\) twice"),
        ([(0, 7)], r'x\["g"\]\[0\] is \(0, 7\), which is not one of'),
    ],
)
def test_broken_graph_is_refused_with_the_cause(edges, message):
    space = mv.Space({"g": Graph(K5, connected=True, acyclic=True, max_degree=3)})
    with pytest.raises(mv.SpaceError, match=message):
        space.validate({"g": edges})


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([(0, 1), (2, 3)], {"connected": True}, "no path of candidate edges joins the nodes 0 and 2"),
        (K5, {"connected": True, "max_count": 3}, "at least 4 edges, and can have at most 3"),
        (K5, {"connected": [0, 9]}, "connected names 9"),
        ([(0, 1), (1, 0)], {}, "joins the same nodes as"),
        ([(0, 0)], {}, "joins a node to itself"),
        ([(0, 1, 2)], {}, "not a pair of nodes"),
        (K5, {"item": {"edge": mv.Real(0, 1)}}, "another name"),
        (combinations(range(10**4), 2), {}, "limit of 5,000"),
    ],
)
def test_impossible_declaration_is_refused_with_the_cause(edges, options, message):
    with pytest.raises(mv.SpaceError, match=message):
        Graph(edges, **options)


def test_largest_graph_is_sampled():
    edges = list(combinations(range(100), 2))
    space = mv.Space({"tree": Graph(edges, {"size": mv.Real(1, 2)}, connected=True, acyclic=True), "any": Graph(edges)})
    tree = [each["edge"] for each in uniform(space, np.random.default_rng(0)).design()["tree"]]
    assert is_valid(tree, edges, connected=True, acyclic=True)


@pytest.mark.parametrize("choices", [[0, 45, 0, 90, 45], [[1], [2], [1]]])
def test_order_with_repeats_has_each_arrangement_once(choices):
    space = mv.Space({"plies": mv.Permutation(choices)})
    assert space.complete({}) == {"plies": choices}
    expected = sorted({repr(list(order)) for order in permutations(choices)})
    assert sorted(repr(point.design()["plies"]) for point in every_point(space)) == expected
    result = mv.minimize(lambda x: 1, space, max_evals=200, seed=0)
    assert sorted(repr(each.x["plies"]) for each in result.history) == expected


def test_order_with_repeats_is_sampled_evenly_and_checked():
    space, rng = mv.Space({"plies": mv.Permutation(["a"] * 7 + ["b"])}), np.random.default_rng(0)
    counts = Counter("".join(uniform(space, rng).design()["plies"]) for _ in range(400))
    assert len(counts) == 8
    assert min(counts.values()) > 25
    with pytest.raises(mv.SpaceError, match="has 'b' 2 times, but the choices have it 1"):
        space.validate({"plies": ["a"] * 6 + ["b"] * 2})


def network():
    corners = [(0, 0), (0, 1), (1, 0), "pump"]
    item = {"size": mv.Real(1, 5), "lining": mv.Categorical(["none", "epoxy"], when={"edge": [((0, 0), "pump")]})}
    pipes = Graph(combinations(corners, 2), item, connected=[(0, 1), "pump"], max_degree=2)
    return mv.Space({"pipes": pipes, "roads": Graph(K5, acyclic=True), "plies": mv.Permutation([0, 90, 0])})


def cost(x):
    return sum(each["size"] for each in x["pipes"]) - len(x["roads"]) + x["plies"][0]


def test_description_is_read_back_the_same():
    description = described(Names(network()))
    assert json.loads(json.dumps(description)) == description == described(Names(rebuilt(description)))
    assert dict(pickle.loads(pickle.dumps(network()))) == dict(network())


def test_journal_and_table_give_the_graphs_back(journal, tmp_path):
    first = mv.minimize(cost, network(), max_evals=25, seed=0, journal=journal)
    designs = [each.x for each in first.history]
    assert [each.x for each in mv.read_journal(journal).history] == designs
    resumed = mv.minimize(cost, network(), max_evals=27, seed=0, journal=journal)
    assert [each.x for each in resumed.history[:25]] == designs
    first.to_csv(tmp_path / "run.csv")
    seen = []

    class Watcher:
        @mv.hookimpl
        def mvmads_evaluated(self, state):
            seen[:] = [each.x for each in state.known]

    for known in (tmp_path / "run.csv", journal):
        mv.minimize(cost, network(), known=known, max_evals=1, plugins=[Watcher])
        assert seen[:25] == designs


def test_program_gets_the_nodes_of_each_edge(tmp_path):
    (tmp_path / "deck.txt.j2").write_text(
        "{% for pipe in g %}{{ pipe.edge[0] * pipe.edge[1] * pipe.size }} {% endfor %}"
    )
    program = "import sys; print(sum(map(float, open(sys.argv[1]).read().split())))"
    command = mv.Command([sys.executable, "-c", program], template=tmp_path / "deck.txt.j2")
    x0 = {"g": [{"edge": (2, 3), "size": 2}, {"edge": (1, 4), "size": 1}]}
    assert mv.minimize(command, {"g": Graph(K5, {"size": mv.Integer(1, 2)})}, x0=x0, max_evals=1).fun == 16

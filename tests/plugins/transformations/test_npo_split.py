"""The splitting transformation, from the model alone and on a network."""

import math
import random
from collections import defaultdict
from itertools import combinations, product

import networkx as nx
import pyomo.environ as pyo
import pytest
from networkx.algorithms.approximation import treewidth_min_degree, treewidth_min_fill_in
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.expr import identify_variables

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.plugins.extraction import extract
from tests.support.oracles import brute_force, scip_optimum

SPLIT = pyo.TransformationFactory("polycuts.npo_split")


def active_rows(model):
    return list(model.component_data_objects(pyo.Constraint, active=True))


def width(graph):
    return min(treewidth_min_fill_in(graph)[0], treewidth_min_degree(graph)[0])


def star(count):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(1, count + 1), bounds=(0, 1))
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    model.hub = pyo.Constraint(expr=sum(j * x**3 for j, x in model.x.items()) >= 1)
    return model


def edge_model(graph):
    """A variable per edge and a constraint per node, and the options that say so."""
    model = pyo.ConcreteModel()
    ends = list(graph.edges)
    model.x = pyo.Var(range(len(ends)), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum((k % 5 - 3) * x for k, x in model.x.items()))
    model.cover = pyo.Constraint(
        [node for node in graph if graph.degree[node]],
        rule=lambda m, node: (1, sum(x for k, x in m.x.items() if node in ends[k]), 2),
    )
    return model, {
        "network": graph,
        "variable_nodes": [(x, set(ends[k])) for k, x in model.x.items()],
        "constraint_nodes": pyo.ComponentMap((row, node) for node, row in model.cover.items()),
    }


def split_network(model):
    """The network after splitting: constraints are adjacent if they share a variable."""
    users = defaultdict(list)
    for index, row in enumerate(active_rows(model)):
        for variable in identify_variables(row.body):
            users[id(variable)].append(index)
    return nx.Graph(pair for rows in users.values() for pair in combinations(rows, 2))


def partial_k_tree(seed, k, count=45):
    """A random graph of width at most k, with shuffled nodes and edges."""
    rng = random.Random(seed)
    labels = rng.sample(range(count), count)
    cliques, edges = [labels[:k]], list(combinations(labels[:k], 2))
    for node in labels[k:]:
        clique = rng.choice(cliques)
        edges += [(node, other) for other in clique if rng.random() < 0.85]
        cliques.append([node, *rng.sample(clique, k - 1)])
    return nx.Graph(rng.sample(edges, len(edges)))


def columns_and_hubs(size):
    """Paths side by side, with a hub between neighbouring paths that is joined to all of both."""
    graph = nx.Graph()
    for column in range(size):
        nx.add_path(graph, [(2 * column, row) for row in range(size)])
    for hub, row, side in product(range(1, 2 * size - 1, 2), range(size), (-1, 1)):
        graph.add_edge((hub, 0), (hub + side, row))
    return graph


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(5))
def test_the_split_network_has_degree_3_and_width_at_most_2w_plus_1(seed, k):
    model, options = edge_model(partial_k_tree(seed, k))
    SPLIT.apply_to(model, **options)
    network = split_network(model)
    assert SPLIT.report(model).network_width <= k
    assert max(degree for _, degree in network.degree) <= 3
    assert width(network) <= 2 * SPLIT.report(model).network_width + 1


def test_width_stays_small_where_naive_splitting_makes_a_grid():
    size = 12
    graph, naive = columns_and_hubs(size), nx.Graph()
    for edge in graph.edges:
        row = max(row for _, row in edge)
        naive.add_edge(*((column, row if column % 2 else own) for column, own in edge))
    for hub in range(1, 2 * size - 1, 2):
        nx.add_path(naive, [(hub, row) for row in range(size)])
    assert nx.utils.edges_equal(naive.edges, nx.grid_2d_graph(2 * size - 1, size).edges)

    model, options = edge_model(nx.convert_node_labels_to_integers(graph))
    SPLIT.apply_to(model, **options)
    network = split_network(model)
    assert SPLIT.report(model).network_width == 3
    assert max(degree for _, degree in network.degree) <= 3
    assert width(network) <= 7


@pytest.mark.parametrize("places", ["both ends", "one end", "no network"])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_brute_force(seed, places):
    model, options = edge_model(nx.DiGraph(nx.wheel_graph(7 + seed % 2).edges))
    model.cost.expr -= seed * model.x[0] * model.x[1]
    if places == "one end":
        options["variable_nodes"] = [(x, min(ends)) for x, ends in options["variable_nodes"]]
    result = SPLIT.create_using(model, **({} if places == "no network" else options))
    assert SPLIT.report(result).partial_sums > 0
    best = brute_force(extract(model).problem)
    assert scip_optimum(extract(result).problem) == pytest.approx(best)


@pytest.mark.parametrize("network", [None, nx.star_graph(40), nx.empty_graph(1)])
def test_the_star_becomes_narrow(network):
    model, options = star(40), {}
    if network:
        places = [(x, j) for j, x in model.x.items()] if len(network) > 1 else {model.x: 0}
        options = {"variable_nodes": places, "constraint_nodes": [(model.hub, 0)]}
    result = SPLIT.create_using(model, network=network, **options)
    graph = nx.Graph()
    for row in active_rows(result):
        graph.add_edges_from(combinations(map(id, identify_variables(row.body)), 2))
    report = SPLIT.report(result)
    assert (report.original_width, report.width, width(graph)) == (39, 2, 2)
    assert "39 -> 2" in str(report)
    assert model.hub.active and not result.hub.active and result.cost.active


def test_pieces_survive_cloning():
    model = SPLIT.create_using(star(6)).clone()
    ((original, pieces),) = SPLIT.block(model).pieces
    assert original is model.hub
    assert [(id(piece), weight) for piece, weight in pieces] == [
        (id(row), 1) for row in active_rows(model)
    ]


def test_models_with_nothing_to_split():
    bare = pyo.ConcreteModel()
    unconstrained = star(4)
    unconstrained.hub.deactivate()
    for model in (bare, unconstrained, star(3), SPLIT.create_using(star(9))):
        rows = len(active_rows(model))
        SPLIT.apply_to(model)
        assert SPLIT.report(model).pieces == 0 and len(active_rows(model)) == rows


def test_a_row_without_sides_restricts_nothing():
    model = star(6)
    model.hub.set_value((-math.inf, sum(model.x.values()), math.inf))
    SPLIT.apply_to(model)
    assert SolverFactory("highs").solve(model).incumbent_objective == pytest.approx(0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: {"network": None}, "Pass 'network'"),
        (lambda m: {"network": [(0, 1)]}, "networkx graph"),
        (lambda m: {"variable_nodes": [(m.x[1], 1)]}, r"No node is given for 'x\[2\]'"),
        (lambda m: {"constraint_nodes": None}, "No node is given for 'hub'"),
        (lambda m: {"constraint_nodes": [(m.hub, 9)]}, "'hub' is placed at 9"),
        (lambda m: {"constraint_nodes": [(m.cost, 0)]}, "'cost' is not a Constraint"),
        (lambda m: {"constraint_nodes": [(m.hub, 1)]}, r"'hub' has a term with 'x\[\d\]'"),
        (lambda m: {"variable_nodes": {m.x: [1, 2]}}, r"of 'x\[1\]' are not connected"),
        (lambda m: {"variable_nodes": {m.x: []}}, r"'x\[1\]' is placed at \[\]"),
        (lambda m: {"variable_nodes": {"x": 1}}, "Expected a component"),
        (lambda m: {"variable_nodes": 3}, "'variable_nodes' must be"),
        (lambda m: {"graph": 3}, "no option 'graph'"),
    ],
)
def test_bad_options_are_named_and_change_nothing(change, message):
    model = star(5)
    options = {
        "network": nx.star_graph(5),
        "variable_nodes": [(x, j) for j, x in model.x.items()],
        "constraint_nodes": [(model.hub, 0)],
    }
    with pytest.raises(PolycutsError, match=message):
        SPLIT.apply_to(model, **(options | change(model)))
    assert model.hub.active and not list(model.component_objects(pyo.Block))


@pytest.mark.parametrize("scheme", ["floor", "hull"])
@pytest.mark.parametrize("equation", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_epsilon_holds_for_the_original_constraint(scheme, equation, sign):
    """The objective pushes every piece's error the same way. The row's 1-norm is 9."""
    model, epsilon = pyo.ConcreteModel(), 0.25
    model.x = pyo.Var(range(6), bounds=(0, 1))
    total = sum(model.x.values())
    model.cost = pyo.Objective(expr=sign * total)
    model.row = pyo.Constraint(expr=total == 3 if equation else sign * total >= sign * 3)
    SPLIT.apply_to(model)
    pyo.TransformationFactory("polycuts.tree_decompose_to_lp").apply_to(
        model, epsilon=epsilon, scheme=scheme
    )
    SolverFactory("highs").solve(model)
    assert abs(pyo.value(total) - 3) <= epsilon * 9 + 1e-6

"""Reading and checking a user's network, with the nodes of the variables and constraints."""

from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
from pyomo.common.config import ConfigDict
from pyomo.core import Constraint, Var
from pyomo.core.base.block import BlockData

from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.transformations.lookup import counterpart
from pyomo_polycuts.sparsity.summands import Network


def read_network(model: BlockData, extraction: Extraction, config: ConfigDict) -> Network:
    """The network of the options, with its nodes numbered."""
    if not isinstance(config.network, nx.Graph) or not len(config.network):
        raise PolycutsError(
            f"Option 'network' must be a networkx graph with nodes, not {config.network!r}."
        )
    graph = nx.Graph()
    graph.add_nodes_from(config.network)
    graph.add_edges_from(config.network.edges())
    number = {node: index for index, node in enumerate(graph)}
    variables, rows = extraction.variables, extraction.constraints
    variable_places = _places(model, config, "variable_nodes", Var, variables)
    row_places = _places(model, config, "constraint_nodes", Constraint, rows)
    return Network(
        adjacency=nx.to_scipy_sparse_array(graph, dtype=float, format="csr"),
        row_nodes=[number[_node(graph, *pair)] for pair in zip(rows, row_places, strict=True)],
        variable_nodes=[
            {number[node] for node in _connected_nodes(graph, *pair)}
            for pair in zip(variables, variable_places, strict=True)
        ],
        row_names=[row.name for row in rows],
    )


def _places(
    model: BlockData, config: ConfigDict, option: str, ctype: type, wanted: Sequence[Any]
) -> list[Any]:
    """What the option gives for each wanted component. A member beats its indexed component."""
    given = () if config[option] is None else config[option]
    try:
        pairs = [
            (key, place) for key, place in (given.items() if isinstance(given, Mapping) else given)
        ]
    except (TypeError, ValueError):
        raise PolycutsError(
            f"Option '{option}' must be a ComponentMap or a list of (component, node) pairs."
        ) from None
    places = {}
    for key, place in pairs:
        component = counterpart(key, model)
        if component.ctype is not ctype:
            raise PolycutsError(
                f"'{component.name}' is not a {ctype.__name__}. Remove it from '{option}'."
            )
        places[id(component)] = place
    found = [places.get(id(item), places.get(id(item.parent_component()))) for item in wanted]
    missing = [item for item, place in zip(wanted, found, strict=True) if place is None]
    if missing:
        names = listed(f"'{item.name}'" for item in missing)
        raise PolycutsError(f"No node is given for {names}. Complete '{option}'.")
    return found


def _node(graph: nx.Graph, component: Any, node: Any) -> Any:
    if node not in graph:
        raise PolycutsError(
            f"'{component.name}' is placed at {node!r}, which is not a node of the network. "
            "Add the node, or correct the place."
        )
    return node


def _connected_nodes(graph: nx.Graph, variable: Any, place: Any) -> list[Any]:
    several = place not in graph and isinstance(place, set | frozenset | list | tuple) and place
    nodes = [_node(graph, variable, node) for node in (place if several else [place])]
    is_edge = len(nodes) == 2 and graph.has_edge(*nodes)
    if len(nodes) > 1 and not is_edge and not nx.is_connected(graph.subgraph(nodes)):
        raise PolycutsError(
            f"The nodes {nodes!r} of '{variable.name}' are not connected in the network. "
            "Include the nodes between them."
        )
    return nodes

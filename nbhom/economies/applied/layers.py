"""Sorting a large model's nests into the `Layers` by which the core makes passes over them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import NOTHING_PACKED, pack

from ...core.nests.layout import BLOCK, EVEN, FINAL, ODD, Layers, Rows
from ...inputs.arrays import Array
from ...inputs.ordering import Indices
from .structure import Structure

# Passes beat direct factors where so many goods each enter so many trees.
MANY_GOODS, MANY_USES = 30, 8
# A nest shares its terms unless they are spread over so many times as many as it has.
MOST_SPREAD = 4


class Edges(NamedTuple):
    """The children of all the nests, each as its parent's place in the layers and its own node."""

    parents: Indices
    nodes: Indices


def _starts(owners: Indices, count: int) -> Indices:
    """Return where each owner's items begin, once they are sorted by owner, and their count."""
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count)))


def _stages(makers: Indices, buyers: Indices, activities: int, consumers: int) -> Indices:
    """Return each agent's stage, given the maker and the buyer of each flow of a made good."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    links = np.ones(makers.size, bool), (np.minimum(buyers, activities), makers)
    graph = coo_array(links, shape=(activities + 1,) * 2).tocsr()
    steps = dijkstra(graph, indices=activities, unweighted=True)[:activities]
    is_odd = np.nan_to_num(steps, posinf=1) % 2 == 0  # a good of final demand is the first step
    return np.append(np.where(is_odd, ODD, EVEN), np.full(consumers, FINAL))


def _heights(parents: Indices) -> Indices:
    """Return how many nests lie below each nest on its longest branch."""
    heights, below = np.zeros(parents.size, np.int64), np.flatnonzero(parents >= 0)
    while below.size:
        np.maximum.at(heights, parents[below], heights[below] + 1)
        below = np.unique(parents[below])
        below = below[parents[below] >= 0]
    return heights


def _extent(owners: Indices, terms: Indices, count: int) -> tuple[Indices, Indices]:
    """Return the least of each owner's terms and one more than its largest; 0 if it has none."""
    least, stop = np.full(count, terms.max(initial=0)), np.zeros(count, np.int64)
    np.minimum.at(least, owners, terms)
    np.maximum.at(stop, owners, terms + 1)
    return np.minimum(least, stop), stop


def _rows(owners: Indices, terms: Indices, count: int) -> tuple[Rows, Indices]:
    """Return the dense rows that hold each owner's terms, and the slot of each of those."""
    least, stop = _extent(owners, terms, count)
    firsts = least // BLOCK
    starts = np.append(0, np.cumsum(-(-stop // BLOCK) - firsts))
    return Rows(firsts, starts), terms + BLOCK * (starts[:-1] - firsts)[owners]


def _number_terms(edges: Edges, kinds: Indices, layers: Indices) -> tuple[Indices, Indices]:
    """Return each edge's term and each layer's first. Nests of one kind share their terms.

    Nests that are linked by shared terms have theirs side by side, in the order of first use.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    keys = kinds[edges.parents] * (edges.nodes.max() + 1) + edges.nodes
    _, uses, terms = np.unique(keys, return_index=True, return_inverse=True)
    owners = edges.parents[uses]
    links = np.ones(terms.size, bool), (edges.parents, owners[terms])
    groups = connected_components(coo_array(links, shape=(kinds.size,) * 2), directed=False)[1]
    order = np.lexsort((uses, groups[owners], layers[owners]))
    counts = np.bincount(layers[owners], minlength=layers[-1] + 1)
    gaps = np.append(0, np.cumsum(-counts % BLOCK))  # each layer begins with a new block
    places = np.empty_like(order)
    places[order] = np.arange(order.size) + gaps[layers[owners[order]]]
    return places[terms], np.append(0, np.cumsum(counts)) + gaps


def _terms(edges: Edges, elasticities: Indices, layers: Indices) -> tuple[Indices, Indices]:
    """Return what `_number_terms` does, where a nest whose row would be mostly 0 shares none."""
    count = layers.size
    kinds = np.unique(elasticities * count + layers, return_inverse=True)[1]
    sizes = np.bincount(edges.parents, minlength=count)
    while True:
        terms, starts = _number_terms(edges, kinds, layers)
        least, stop = _extent(edges.parents, terms, count)
        is_spread = stop - least > MOST_SPREAD * sizes + BLOCK
        if not is_spread.any():
            return terms, starts
        kinds = np.where(is_spread, count + np.arange(count), kinds)


def _makers(structure: Structure) -> Indices | None:
    """Return each good's maker or -1; None unless each activity is one good's only maker."""
    tables, count = structure.tables, structure.activities.size
    outputs = tables["roots"][1 : 2 * count : 2]
    made = tables["leaf_goods"][structure.leaf_sells]
    makers = np.full(structure.goods.size, -1)
    if not (np.diff(tables["nest_leaves"])[outputs] == 1).all() or made.size != count:
        return None
    makers[made] = np.arange(count)
    return makers if np.count_nonzero(makers >= 0) == count < makers.size else None


def _levies(structure: Structure, places: Indices, terms: Indices, count: int) -> dict[str, Any]:
    """Return the fields of the levies, given each leaf's term and its nest's place, or -1."""
    tables, consumers = structure.tables, structure.consumers.size
    is_levied = (places[tables["tax_leaves"]] >= 0) & (tables["tax_rates"] != structure.tape.zero)
    leaves = tables["tax_leaves"][is_levied]
    keys = places[leaves] * consumers + tables["tax_recipients"][is_levied]
    keys, levies = np.unique(keys, return_inverse=True)
    slots = np.full(is_levied.size, -1)
    rows, slots[is_levied] = _rows(levies, terms[leaves], keys.size)
    return {
        "levies": rows,
        "nest_levies": _starts(keys // consumers, count),
        "recipients": keys % consumers,
        "tax_slots": slots,
    }


def _loops(structure: Structure, makers: Indices, stages: Indices) -> dict[str, Any]:
    """Return the fields that say which activities are looped, and where those hire factors."""
    goods, buyers = structure.tables["leaf_goods"], structure.leaf_agents
    sellers = makers[goods]
    is_input = (sellers >= 0) & ~structure.leaf_sells
    odd = np.unique(sellers[is_input & (stages[buyers] == ODD) & (stages[sellers] == ODD)])
    looped, factors = np.append(np.flatnonzero(stages == EVEN), odd), np.flatnonzero(makers < 0)
    places = np.full(stages.size, -1)
    places[looped] = np.arange(looped.size)
    hired = np.flatnonzero((sellers < 0) & (places[buyers] >= 0))
    return {
        "looped": looped,
        "factors": factors,
        "hired_leaves": hired,
        "hirers": places[buyers[hired]],
        "hired_factors": np.searchsorted(factors, goods[hired]),
    }


def _layers(structure: Structure, makers: Indices, stages: Indices) -> Layers:
    """Return the layers of a model, whose agents are in these stages."""
    tables, goods = structure.tables, structure.goods.size
    trees, parents = structure.owners("roots"), tables["nest_parents"]
    heights = _heights(parents)
    ranks = stages[structure.agents_of(trees)] * (heights.max() + 1) + heights
    nests = np.flatnonzero(~structure.sells(trees))
    nests = nests[np.argsort(ranks[nests], kind="stable")]
    _, firsts, layers = np.unique(ranks[nests], return_index=True, return_inverse=True)
    places = np.full(parents.size, -1)
    places[nests] = np.arange(nests.size)
    of_leaves = places[structure.owners("nest_leaves")]
    is_bought, inner = of_leaves >= 0, nests[parents[nests] >= 0]
    edges = Edges(
        parents=np.append(of_leaves[is_bought], places[parents[inner]]),
        nodes=np.append(tables["leaf_goods"][is_bought], goods + places[inner]),
    )
    terms, layer_terms = _terms(edges, tables["nest_elasticities"][nests], layers)
    children, slots = _rows(edges.parents, terms, nests.size)
    # The terms that pad a layer are powers of a factor's price, which is always known.
    term_nodes, term_nests = np.full((2, layer_terms[-1]), [[makers.argmin()], [0]])
    term_nodes[terms], term_nests[terms] = edges.nodes, nests[edges.parents]
    leaf_terms, leaf_slots = np.zeros((2, is_bought.size), np.int64)
    nest_slots, bought = np.zeros_like(parents), slots.size - inner.size
    leaf_terms[is_bought] = terms[:bought]
    leaf_slots[is_bought], nest_slots[inner] = slots[:bought], slots[bought:]
    return Layers(
        agents=np.argsort(stages, kind="stable"),
        stage_agents=_starts(stages, FINAL + 1),
        stage_layers=_starts(stages[structure.agents_of(trees[nests[firsts]])], FINAL + 1),
        layer_nests=np.append(firsts, nests.size),
        layer_terms=layer_terms,
        nests=nests,
        nest_nodes=goods + places,
        term_nodes=term_nodes,
        term_nests=term_nests,
        children=children,
        leaf_slots=leaf_slots,
        nest_slots=nest_slots,
        **_loops(structure, makers, stages),
        **_levies(structure, of_leaves, leaf_terms, nests.size),
    )


def layers_of(structure: Structure, benchmark: Array) -> Indices:
    """Return the packed `Layers` of a model with no conditions, or nothing if passes are unfit."""
    goods, activities = structure.tables["leaf_goods"], structure.activities.size
    if np.count_nonzero(np.bincount(goods) >= MANY_USES) < MANY_GOODS or not benchmark.all():
        return NOTHING_PACKED
    if (makers := _makers(structure)) is None:
        return NOTHING_PACKED
    is_made = ~structure.leaf_sells & (makers[goods] >= 0)
    sellers, buyers = makers[goods[is_made]], structure.leaf_agents[is_made]
    stages = _stages(sellers, buyers, activities, structure.consumers.size)
    return pack(_layers(structure, makers, stages))

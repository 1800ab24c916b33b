"""The nests of a large economy as dense rows: costs go up their layers, and spending comes down.

With w a child's benchmark share and c its cost over the benchmark's, a nest of elasticity s has

    index**(1 - s) = whole = sum(w * c**(1 - s))

and spends the share w * c**(1 - s) / whole on that child. Nests that have one elasticity share the
powers of the costs, so each takes one inner product on the way up, and one sum on the way down.
"""

from nbhom._jit import (
    BLOCK_SIZE,
    Arena,
    Record,
    Vector,
    exp,
    kernel,
    load,
    prefetch,
    spread,
    store,
    sum_of,
    take_vector,
    unpacker,
)

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.vectors import copy, fill
from .layout import Layers, Rows
from .trees import Trees

# Weights are fetched so many blocks before they are read.
AHEAD = 64

_unpack_layers = unpacker(Layers)


@kernel
def _row_times(rows: Rows, k: int, weights: Vector, terms: Vector) -> float:
    """Return the inner product of row k with its terms."""
    start, first = rows.starts[k], rows.firsts[k]
    total = spread(0.0)
    for b in range(rows.starts[k + 1] - start):
        prefetch(weights, start + b + AHEAD)
        total += load(weights, start + b) * load(terms, first + b)
    return sum_of(total)


@kernel
def _add_row(rows: Rows, k: int, factor: float, weights: Vector, terms: Vector) -> None:
    """Add a multiple of row k to its terms."""
    start, first = rows.starts[k], rows.firsts[k]
    for b in range(rows.starts[k + 1] - start):
        prefetch(weights, start + b + AHEAD)
        store(terms, first + b, load(terms, first + b) + factor * load(weights, start + b))


class LayeredNests(Record):
    """The weights of all the nests, and their costs and spending in the last pass."""

    layers: Layers
    goods: int
    gross: Vector  # the children's weights
    net: Vector  # without taxes, in the nests that have any
    levied: Vector  # the weights times the taxes' shares of what is paid
    # By node
    log_costs: Vector  # over the benchmark's
    spending: Vector  # without taxes
    responses: Vector  # that, times the elasticity of the node's quantity by its own cost
    # By term
    exponents: Vector
    logs: Vector
    powers: Vector
    claims: Vector  # the spending on it, over its power
    # By nest
    nest_exponents: Vector
    shifts: Vector  # what taxes add to the log index of a Cobb-Douglas nest
    wholes: Vector
    receipts: Vector  # by consumer

    def lay_out(self, arena: Arena, trees: Trees) -> None:
        """Take the arrays for a model's layers from the arena."""
        self.layers = layers = _unpack_layers(trees.tables.layers)
        self.goods = trees.tables.goods
        nests, terms = layers.nests.size, layers.term_nodes.size
        self.gross = take_vector(arena, BLOCK_SIZE * layers.children.starts[nests])
        self.levied = take_vector(arena, BLOCK_SIZE * layers.levies.starts[layers.recipients.size])
        self.net = take_vector(arena, self.gross.size if self.levied.size else 0)
        self.log_costs = take_vector(arena, self.goods + nests)
        self.spending = take_vector(arena, self.goods + nests)
        self.responses = take_vector(arena, self.goods + nests)
        self.exponents = take_vector(arena, terms)
        self.logs = take_vector(arena, terms)
        self.powers = take_vector(arena, terms)
        self.claims = take_vector(arena, terms)
        self.nest_exponents = take_vector(arena, nests)
        self.shifts = take_vector(arena, nests)
        self.wholes = take_vector(arena, nests)
        self.receipts = take_vector(arena, trees.tables.consumers)

    def _is_taxed(self, k: int) -> bool:
        """Return whether nest k has any levy."""
        return bool(self.layers.nest_levies[k] < self.layers.nest_levies[k + 1])

    def _weigh_leaves(self, trees: Trees, k: int, prices: Vector) -> None:
        """Set the weights of nest k's leaves. `log_costs` has the logarithms of the `prices`."""
        tables, layers = trees.tables, self.layers
        n, exponent = layers.nests[k], self.nest_exponents[k]
        unit = 1.0 / trees.nest_values[n]
        first, stop = tables.nest_leaves[n], tables.nest_leaves[n + 1]
        shift = 0.0
        if trees.elasticities[n] == 0.0:
            for e in range(first, stop):
                cost = trees.quantities[e] * trees.wedges[e] * prices[tables.leaf_goods[e]]
                self.gross[layers.leaf_slots[e]] = cost * unit
            return
        for e in range(first, stop):
            weight = trees.leaf_values[e] * unit
            log_cost = trees.log_factors[e] + self.log_costs[tables.leaf_goods[e]]
            if log_cost != 0.0:
                shift += weight * log_cost
                weight *= exp(exponent * log_cost)
            self.gross[layers.leaf_slots[e]] = weight
        self.shifts[k] = shift

    def _weigh_taxes(self, trees: Trees, k: int) -> None:
        """Split the weights of nest k between its sellers and its levies."""
        tables, layers = trees.tables, self.layers
        n, starts = layers.nests[k], layers.children.starts
        first, stop = BLOCK_SIZE * starts[k], BLOCK_SIZE * starts[k + 1]
        copy(self.gross[first:stop], self.net[first:])
        for e in range(tables.nest_leaves[n], tables.nest_leaves[n + 1]):
            slot = layers.leaf_slots[e]
            self.net[slot] = net = self.gross[slot] / trees.wedges[e]
            for tax in range(tables.leaf_taxes[e], tables.leaf_taxes[e + 1]):
                if layers.tax_slots[tax] >= 0:
                    self.levied[layers.tax_slots[tax]] = (
                        net * trees.registers[tables.tax_rates[tax]]
                    )

    def load(self, trees: Trees, prices: Vector) -> None:
        """Work out all the weights, for costs that are measured against these prices."""
        tables, layers = trees.tables, self.layers
        copy(prices, self.log_costs)
        log_in_place(self.log_costs[: self.goods])
        fill(self.gross, 0.0)
        fill(self.levied, 0.0)
        fill(self.shifts, 0.0)
        for t in range(self.exponents.size):
            self.exponents[t] = 1.0 - trees.elasticities[layers.term_nests[t]]
        for k in range(layers.nests.size):
            n = layers.nests[k]
            value, parent = trees.nest_values[n], tables.nest_parents[n]
            self.nest_exponents[k] = 1.0 - trees.elasticities[n] if value != 0.0 else 0.0
            if value != 0.0:
                self._weigh_leaves(trees, k, prices)
                if parent >= 0:
                    self.gross[layers.nest_slots[n]] = value / trees.nest_values[parent]
            if self._is_taxed(k):
                self._weigh_taxes(trees, k)

    def _cost_layer(self, layer: int) -> None:
        """Work out the price index of each nest of a layer."""
        layers = self.layers
        first, stop = layers.layer_terms[layer], layers.layer_terms[layer + 1]
        for t in range(first, stop):
            self.logs[t] = self.log_costs[layers.term_nodes[t]]
            self.powers[t] = self.exponents[t] * self.logs[t]
        exp_in_place(self.powers[first:stop])
        first, stop = layers.layer_nests[layer], layers.layer_nests[layer + 1]
        indices = self.log_costs[self.goods :]
        for k in range(first, stop):
            terms = self.powers if self.nest_exponents[k] != 0.0 else self.logs
            indices[k] = self.wholes[k] = _row_times(layers.children, k, self.gross, terms)
        log_in_place(indices[first:stop])
        for k in range(first, stop):
            exponent, whole = self.nest_exponents[k], self.wholes[k]
            indices[k] = indices[k] / exponent if exponent != 0.0 else whole + self.shifts[k]
            self.wholes[k] = whole if exponent != 0.0 else 1.0

    def find_costs(self, stage: int) -> None:
        """Work out the price indices of a stage's nests, from the `log_costs` of the goods."""
        for layer in range(self.layers.stage_layers[stage], self.layers.stage_layers[stage + 1]):
            self._cost_layer(layer)

    def _spend_layer(self, layer: int) -> None:
        """Pass the spending on each nest of a layer to its children and to its levies."""
        layers = self.layers
        first, stop = layers.layer_terms[layer], layers.layer_terms[layer + 1]
        fill(self.claims[first:stop], 0.0)
        for k in range(layers.layer_nests[layer], layers.layer_nests[layer + 1]):
            factor = self.spending[self.goods + k] / self.wholes[k]
            weights = self.net if self._is_taxed(k) else self.gross
            _add_row(layers.children, k, factor, weights, self.claims)
            for levy in range(layers.nest_levies[k], layers.nest_levies[k + 1]):
                share = _row_times(layers.levies, levy, self.levied, self.powers)
                self.receipts[layers.recipients[levy]] += factor * share
        for t in range(first, stop):
            self.spending[layers.term_nodes[t]] += self.claims[t] * self.powers[t]

    def _respond_layer(self, layer: int) -> None:
        """Pass a layer's elasticities of demand down, just after its spending.

        By Marshall's rule, that for a child of share v is s (1 - v) plus v times its nest's.
        """
        layers, rows = self.layers, self.layers.children
        first, stop = layers.layer_terms[layer], layers.layer_terms[layer + 1]
        bends = self.logs
        fill(bends[first:stop], 0.0)
        for k in range(layers.layer_nests[layer], layers.layer_nests[layer + 1]):
            node, elasticity = self.goods + k, 1.0 - self.nest_exponents[k]
            factor = (self.responses[node] - elasticity * self.spending[node]) / self.wholes[k] ** 2
            weights = self.net if self._is_taxed(k) else self.gross
            for b in range(rows.starts[k + 1] - rows.starts[k]):
                own, place = rows.starts[k] + b, rows.firsts[k] + b
                square = load(weights, own) * load(self.gross, own)
                store(bends, place, load(bends, place) + factor * square)
        for t in range(first, stop):
            direct = (1.0 - self.exponents[t]) * self.claims[t]
            self.responses[layers.term_nodes[t]] += self.powers[t] * (
                direct + self.powers[t] * bends[t]
            )

    def spend(self, stage: int, has_responses: bool) -> None:
        """Pass the `spending` on a stage's roots down to the goods, and perhaps `responses` too."""
        first, stop = self.layers.stage_layers[stage], self.layers.stage_layers[stage + 1]
        for done in range(stop - first):
            self._spend_layer(stop - 1 - done)
            if has_responses:
                self._respond_layer(stop - 1 - done)

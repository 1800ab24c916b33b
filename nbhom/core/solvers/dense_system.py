"""The system with the activities eliminated: one row for each good and border."""

from ..economy.markets import Markets, add_price_block
from ..numerics.lu import factor, multiply_rows, solve_factored, start_matrix
from ..numerics.vectors import copy
from ..runtime.arrays import Matrix, Vector
from ..runtime.kernels import kernel
from ..runtime.lanes import blocks, load, load_unpadded, spread, store
from .activity_blocks import add_flows, profit_at, refresh
from .system import System, entry_values


@kernel
def _eliminate_activities(system: System, markets: Markets, columns: Matrix) -> None:
    """Their part of the prices' block, before its rows are scaled."""
    goods, producers, scale = markets.goods, markets.producers, system.scale
    matrix = system.activity_blocks
    refresh(matrix, producers)
    for a in range(markets.levels.size):
        level = scale[goods + a]
        if level > 0.0:
            response = level * (level * system.inverse_diagonal[goods + a])
            for block in range(matrix.starts[a], matrix.starts[a + 1]):
                place, flows = matrix.places[block], load(matrix.flows, block)
                for e in range(producers.starts[a], producers.starts[a + 1]):
                    k = producers.goods[e]
                    weight = producers.flows[e] * producers.wedges[e] * scale[k] * response
                    store(columns[k], place, load(columns[k], place) + weight * flows)


@kernel
def _eliminate_from_borders(system: System, markets: Markets, a: int, columns: Matrix) -> None:
    goods, producers = markets.goods, markets.producers
    inverse = system.inverse_diagonal[goods + a]
    for k in range(system.borders):
        across = system.columns[k, goods + a] * inverse
        down = system.rows[k, goods + a] * inverse
        for e in range(producers.starts[a], producers.starts[a + 1]):
            supplied, charged = entry_values(system, markets, a, e)
            columns[goods + k, producers.goods[e]] -= supplied * across
            columns[producers.goods[e], goods + k] -= charged * down
        for row in range(system.borders):
            columns[goods + k, goods + row] -= system.rows[row, goods + a] * across


@kernel
def factor_dense(system: System, markets: Markets) -> int:
    goods, scale, lu = markets.goods, system.scale, system.lu
    columns = start_matrix(lu, goods + system.borders)
    add_price_block(markets, scale, columns)
    _eliminate_activities(system, markets, columns)
    multiply_rows(columns[:goods], scale[:goods])
    for k in range(goods):
        columns[k, k] += system.diagonal[k]
        turnover = scale[k] * (markets.supply[k] + abs(markets.use[k]))
        lu.row_scales[k] = 1.0 / (turnover + system.diagonal[k])
    for k in range(system.borders):
        for b in range(blocks(goods)):
            store(columns[goods + k], b, load_unpadded(system.columns[k][:goods], b))
        for j in range(goods):
            columns[j, goods + k] = system.rows[k, j]
        for row in range(system.borders):
            columns[goods + k, goods + row] = system.corner[row, k]
    if system.borders_reach_activities:
        for a in range(markets.levels.size):
            _eliminate_from_borders(system, markets, a, columns)
    return factor(lu)


@kernel
def _reduce(system: System, goods: int, vector: Vector) -> None:
    """The right-hand side of the goods and borders."""
    scale, reduced, size = system.scale, system.reduced, system.scale.size
    for b in range(blocks(goods)):
        store(reduced, b, spread(0.0))
    for i in range(goods, size):
        if scale[i] > 0.0:
            change = scale[i] * vector[i] * system.inverse_diagonal[i]
            add_flows(system.activity_blocks, i - goods, change, reduced)
    for b in range(blocks(goods)):
        supplied = load_unpadded(scale[:goods], b) * load(reduced, b)
        store(reduced, b, load_unpadded(vector[:goods], b) - supplied)
    for k in range(system.borders):
        rest = vector[size + k] if size + k < vector.size else 0.0
        if system.borders_reach_activities:
            for i in range(goods, size):
                rest -= system.rows[k, i] * vector[i] * system.inverse_diagonal[i]
        reduced[goods + k] = rest


@kernel
def solve_dense(system: System, markets: Markets, vector: Vector) -> None:
    goods, scale, size = markets.goods, system.scale, system.scale.size
    reduced, price_change = system.reduced, system.scratch
    _reduce(system, goods, vector)
    solve_factored(system.lu, reduced)
    copy(reduced[:goods], vector)
    for b in range(blocks(goods)):
        store(price_change, b, load_unpadded(scale[:goods], b) * load_unpadded(reduced[:goods], b))
    for i in range(goods, size):
        if scale[i] > 0.0:
            rest = vector[i] + scale[i] * profit_at(system.activity_blocks, i - goods, price_change)
            if system.borders_reach_activities:
                for k in range(system.borders):
                    rest -= system.columns[k, i] * reduced[goods + k]
            vector[i] = rest * system.inverse_diagonal[i]
    for k in range(vector.size - size):
        vector[size + k] = reduced[goods + k]

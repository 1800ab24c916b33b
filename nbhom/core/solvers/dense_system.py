"""The system with the activities eliminated: one row for each good and border."""

from ..economy.markets import Markets, add_price_block
from ..numerics.lu import factor, multiply_rows, solve_factored, start_matrix
from ..numerics.vectors import copy
from ..runtime.arrays import Matrix, Vector
from ..runtime.kernels import kernel
from .system import System


@kernel
def _eliminate_borders(system: System, markets: Markets, a: int, columns: Matrix) -> None:
    goods, producers = markets.goods, markets.producers
    inverse = system.inverse_diagonal[goods + a]
    for k in range(system.borders):
        across = system.columns[k, goods + a] * inverse
        down = system.rows[k, goods + a] * inverse
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.goods[e]
            columns[goods + k, j] -= system.supplied[e] * across
            columns[j, goods + k] -= system.charged[e] * down
        for row in range(system.borders):
            columns[goods + k, goods + row] -= system.rows[row, goods + a] * across


@kernel
def _eliminate_activities(system: System, markets: Markets, columns: Matrix) -> None:
    goods, producers = markets.goods, markets.producers
    for a in range(markets.levels.size):
        if system.scale[goods + a] > 0.0:
            first, stop = producers.starts[a], producers.starts[a + 1]
            touched, supplied = producers.goods[first:stop], system.supplied[first:stop]
            inverse = system.inverse_diagonal[goods + a]
            for c in range(touched.size):
                column = columns[touched[c]]
                weight = system.charged[first + c] * inverse
                for e in range(touched.size):
                    column[touched[e]] -= weight * supplied[e]
            if system.borders_reach_activities:
                _eliminate_borders(system, markets, a, columns)


@kernel
def factor_dense(system: System, markets: Markets) -> int:
    goods, scale, lu = markets.goods, system.scale, system.lu
    columns = start_matrix(lu, goods + system.borders)
    add_price_block(markets, scale, columns)
    multiply_rows(columns[:goods], scale[:goods])
    for k in range(goods):
        columns[k, k] += system.diagonal[k]
        turnover = scale[k] * (markets.supply[k] + abs(markets.use[k]))
        lu.row_scales[k] = 1.0 / (turnover + system.diagonal[k])
    for k in range(system.borders):
        for j in range(goods):
            columns[goods + k, j] = system.columns[k, j]
            columns[j, goods + k] = system.rows[k, j]
        for row in range(system.borders):
            columns[goods + k, goods + row] = system.corner[row, k]
    _eliminate_activities(system, markets, columns)
    return factor(lu)


@kernel
def solve_dense(system: System, markets: Markets, vector: Vector) -> None:
    goods, size, producers = markets.goods, system.scale.size, markets.producers
    reduced, starts, touched = system.reduced, producers.starts, producers.goods
    reach = system.borders if system.borders_reach_activities else 0
    copy(vector[:goods], reduced)
    reduced[goods + system.borders - 1] = 0.0
    copy(vector[size:], reduced[goods:])
    for i in range(goods, size):
        if system.scale[i] > 0.0:
            weight = vector[i] * system.inverse_diagonal[i]
            for e in range(starts[i - goods], starts[i - goods + 1]):
                reduced[touched[e]] -= system.supplied[e] * weight
            for k in range(reach):
                reduced[goods + k] -= system.rows[k, i] * weight
    solve_factored(system.lu, reduced)
    for i in range(goods, size):
        if system.scale[i] > 0.0:
            rest = vector[i]
            for e in range(starts[i - goods], starts[i - goods + 1]):
                rest -= system.charged[e] * reduced[touched[e]]
            for k in range(reach):
                rest -= system.columns[k, i] * reduced[goods + k]
            vector[i] = rest * system.inverse_diagonal[i]
    copy(reduced[:goods], vector)
    copy(reduced[goods : goods + vector.size - size], vector[size:])

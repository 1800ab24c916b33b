"""The system with the goods eliminated, by Woodbury's identity.

The block of the prices is a diagonal plus one outer product for each consumer. Give
each consumer an unknown, the change of real income, and the goods' rows are diagonal:

    [ D   L ] [ prices ]
    [ R   E ] [ rest   ]      rest = (consumers, borders, activities)

Only E - R D^-1 L is factored, whose size does not grow with the number of goods.
"""

from ..economy.consumers import own_price_effect, slopes
from ..economy.markets import Markets
from ..numerics.lu import equilibrate, factor, solve_factored, start_matrix
from ..numerics.products import add_inner_products
from ..numerics.vectors import add_multiple, copy, dot, fill
from ..runtime.arrays import Matrix, Vector, reshape
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES, blocks, load_unpadded, spread, store, sum_of
from .system import SLAB_WIDTH, System, entry_values


@kernel
def _income_unit(markets: Markets, i: int) -> float:
    income = abs(markets.consumers.incomes[i])
    return float(income) if income > 0.0 else 1.0


@kernel
def _fill_slabs(system: System, markets: Markets, first: int, left: Matrix, right: Matrix) -> None:
    """-D^-1 L and R, for the consumers and borders, and the goods from block `first` on."""
    consumers, goods = markets.consumers, markets.goods
    count, width = consumers.incomes.size, blocks(left.shape[1])
    scale, inverse = system.scale[:goods], system.inverse_diagonal[:goods]
    for i in range(count):
        unit = _income_unit(markets, i)
        per_unit = -1.0 / unit
        for b in range(width):
            scales = load_unpadded(scale, first + b)
            spending = unit * scales * load_unpadded(consumers.bundles[i], first + b)
            store(left[i], b, spending * load_unpadded(inverse, first + b))
            store(right[i], b, per_unit * scales * slopes(consumers, i, first + b))
    for k in range(system.borders):
        for b in range(width):
            column = load_unpadded(system.columns[k][:goods], first + b)
            store(left[count + k], b, 0.0 - column * load_unpadded(inverse, first + b))
            store(right[count + k], b, load_unpadded(system.rows[k][:goods], first + b))


@kernel
def _add_activity(system: System, markets: Markets, a: int, columns: Matrix) -> None:
    """The row and column of activity a. `scratch` is zero before and after."""
    goods, producers, scattered = markets.goods, markets.producers, system.scratch
    count = markets.consumers.incomes.size
    before = count + system.borders
    own = before + a
    left, right = (
        reshape(system.left_slab, before, LANES),
        reshape(system.right_slab, before, LANES),
    )
    for k in range(system.borders):
        columns[own, count + k] = system.rows[k, goods + a]
        columns[count + k, own] = system.columns[k, goods + a]
    for e in range(producers.starts[a], producers.starts[a + 1]):
        j = producers.goods[e]
        supplied, charged = entry_values(system, markets, a, e)
        moved = supplied * system.inverse_diagonal[j]
        scattered[j] += moved
        _fill_slabs(system, markets, j // LANES, left, right)
        for other in range(before):
            columns[own, other] -= right[other, j % LANES] * moved
            columns[other, own] += charged * left[other, j % LANES]
    for b in range(markets.levels.size):
        if system.scale[goods + b] > 0.0:
            for e in range(producers.starts[b], producers.starts[b + 1]):
                columns[own, before + b] -= (
                    entry_values(system, markets, b, e)[1] * scattered[producers.goods[e]]
                )
    for e in range(producers.starts[a], producers.starts[a + 1]):
        scattered[producers.goods[e]] = 0.0


@kernel
def factor_low_rank(system: System, markets: Markets) -> int:
    goods, count, scale = markets.goods, markets.consumers.incomes.size, system.scale
    before, activities = count + system.borders, markets.levels.size
    for j in range(goods):
        own = scale[j] * own_price_effect(markets.consumers, j, scale[j])
        system.inverse_diagonal[j] = 1.0 / (system.diagonal[j] + own)
    columns = start_matrix(system.lu, before + activities)
    for i in range(count):
        columns[i, i] = 1.0
    for k in range(system.borders):
        for row in range(system.borders):
            columns[count + k, count + row] = system.corner[row, k]
    first = 0
    while first < blocks(goods):
        width = min(SLAB_WIDTH, LANES * (blocks(goods) - first))
        left = reshape(system.left_slab, before, width)
        right = reshape(system.right_slab, before, width)
        _fill_slabs(system, markets, first, left, right)
        add_inner_products(left, right, columns)
        first += blocks(width)
    if activities > 0:
        fill(system.scratch, 0.0)
    for a in range(activities):
        columns[before + a, before + a] = system.diagonal[goods + a]
        if scale[goods + a] > 0.0:
            _add_activity(system, markets, a, columns)
    equilibrate(system.lu)
    return factor(system.lu)


@kernel
def _reduce(system: System, markets: Markets, vector: Vector) -> None:
    """The right-hand side of the rest. The goods' part of `vector` becomes D^-1 of it."""
    goods, size, producers = markets.goods, system.scale.size, markets.producers
    count, reduced, change = markets.consumers.incomes.size, system.reduced, system.scratch
    for j in range(goods):
        vector[j] *= system.inverse_diagonal[j]
        change[j] = vector[j] * system.scale[j]
    for i in range(count):
        gain = spread(0.0)
        for b in range(blocks(goods)):
            gain += slopes(markets.consumers, i, b) * load_unpadded(change[:goods], b)
        reduced[i] = sum_of(gain) / _income_unit(markets, i)
    for k in range(system.borders):
        given = vector[size + k] if size + k < vector.size else 0.0
        reduced[count + k] = given - dot(vector[:goods], system.rows[k])
    for a in range(size - goods):
        rest = vector[goods + a]
        if system.scale[goods + a] > 0.0:
            for e in range(producers.starts[a], producers.starts[a + 1]):
                rest -= entry_values(system, markets, a, e)[1] * vector[producers.goods[e]]
        reduced[count + system.borders + a] = rest


@kernel
def solve_low_rank(system: System, markets: Markets, vector: Vector) -> None:
    goods, size, producers = markets.goods, system.scale.size, markets.producers
    count, reduced, pull = markets.consumers.incomes.size, system.reduced, system.scratch
    _reduce(system, markets, vector)
    solve_factored(system.lu, reduced)
    fill(pull, 0.0)
    for i in range(count):
        spent = reduced[i] * _income_unit(markets, i)
        add_multiple(pull, spent, markets.consumers.bundles[i])
    for j in range(goods):
        pull[j] = pull[j] * system.scale[j] if system.scale[j] > 0.0 else 0.0
    for k in range(system.borders):
        add_multiple(pull, -reduced[count + k], system.columns[k][:goods])
    for a in range(size - goods):
        vector[goods + a] = reduced[count + system.borders + a]
        if system.scale[goods + a] > 0.0:
            for e in range(producers.starts[a], producers.starts[a + 1]):
                pull[producers.goods[e]] -= (
                    entry_values(system, markets, a, e)[0] * vector[goods + a]
                )
    for j in range(goods):
        vector[j] += pull[j] * system.inverse_diagonal[j]
    copy(reduced[count : count + vector.size - size], vector[size:])

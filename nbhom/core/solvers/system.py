"""The linear system behind every Newton step on an economy.

With S the diagonal matrix of `scale`, the unknowns are a step over its scale, and a
few scalars t whose rows and columns border the matrix:

    [ S f'(x) S + diag(diagonal)   columns' ] [ step ]
    [ rows                         corner   ] [ t    ]

Scaled so, every entry is a value, and free of the units of goods and activities. A
variable of scale 0 is held where it is. Tax revenue, which would make the block of
the activities dense, is one more border, that callers do not see.
"""

from ..economy.consumers import demand_from_revenue
from ..economy.markets import Markets
from ..economy.model import Shape
from ..economy.producers import tax_gradient
from ..numerics.lu import Factors, lay_out_factors
from ..numerics.scalars import larger
from ..numerics.vectors import dot, fill
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.arrays import Matrix, Vector, flatten
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES, blocks
from ..runtime.records import record
from .activity_blocks import ActivityBlocks, lay_out_activity_blocks

# The normalisation of prices, Walras' law, the tracker's tangent, and tax revenue.
MAX_BORDERS = 4
# Goods are taken this many at a time into the slabs of the low-rank system.
SLAB_WIDTH = 128


@record
class System:
    """The pieces of the matrix, and its factors."""

    scale: Vector
    diagonal: Vector
    columns: Matrix
    rows: Matrix
    corner: Matrix
    borders: int  # the caller's, and then tax revenue
    borders_reach_activities: bool
    is_dense: bool
    inverse_diagonal: Vector
    activity_blocks: ActivityBlocks
    lu: Factors
    reduced: Vector
    scratch: Vector
    left_slab: Vector
    right_slab: Vector


@kernel
def prefers_dense(shape: Shape) -> bool:
    """Whether the goods are too few for Woodbury's identity to pay."""
    is_plain = not (shape.is_flexible or shape.has_given_demand)
    return not is_plain or shape.goods < 2 * (shape.consumers + shape.activities) + 16


@kernel
def lay_out_system(system: System, arena: Arena, shape: Shape) -> None:
    size, rank = shape.goods + shape.activities, shape.consumers + shape.activities
    system.is_dense = prefers_dense(shape)
    system.scale = take_vector(arena, size)
    system.diagonal = take_vector(arena, size)
    system.inverse_diagonal = take_vector(arena, size)
    borders = MAX_BORDERS if shape.is_taxed else MAX_BORDERS - 1
    system.columns = take_matrix(arena, borders, size)
    system.rows = take_matrix(arena, borders, size)
    system.corner = take_matrix(arena, MAX_BORDERS, MAX_BORDERS)
    if system.is_dense:
        lay_out_activity_blocks(system.activity_blocks, arena, shape)
    reduced = (shape.goods if system.is_dense else rank) + MAX_BORDERS
    lay_out_factors(system.lu, arena, reduced)
    system.reduced = take_vector(arena, LANES * blocks(reduced))
    system.scratch = take_vector(arena, LANES * blocks(shape.goods))
    slab = 0 if system.is_dense else (shape.consumers + MAX_BORDERS) * SLAB_WIDTH
    system.left_slab = take_vector(arena, slab)
    system.right_slab = take_vector(arena, slab)


@kernel
def start_borders(system: System, count: int, goods: int) -> None:
    """Begin a matrix with `count` borders, which so far are 0 beyond the goods."""
    system.borders = count
    system.borders_reach_activities = False
    fill(flatten(system.corner), 0.0)
    for k in range(count):
        fill(system.columns[k][goods:], 0.0)
        fill(system.rows[k][goods:], 0.0)


@kernel
def entry_values(system: System, markets: Markets, a: int, e: int) -> tuple[float, float]:
    """What entry e of activity a puts in its good's row, and in the activity's."""
    producers = markets.producers
    value = system.scale[markets.goods + a] * producers.flows[e] * system.scale[producers.goods[e]]
    return value, -value * producers.wedges[e]


@kernel
def _add_tax_border(system: System, markets: Markets) -> None:
    """The unknown is the change of tax revenue over wealth."""
    goods, scale, k = markets.goods, system.scale, system.borders
    column, row = system.columns[k], system.rows[k]
    wealth = dot(markets.prices, markets.owned)
    fill(column[goods:], 0.0)
    demand_from_revenue(markets.consumers, column[:goods])
    tax_gradient(markets.producers, markets.prices, markets.levels, row)
    for i in range(scale.size):
        is_held = scale[i] == 0.0
        column[i] = 0.0 if is_held else -wealth * scale[i] * column[i]
        row[i] = 0.0 if is_held else -scale[i] * row[i] / wealth
    system.corner[k, k] = 1.0
    system.borders += 1
    system.borders_reach_activities = True


@kernel
def complete(system: System, markets: Markets, damping: float) -> None:
    """Fill in the rest, with no diagonal below `damping` times its row's turnover.

    That floor lets running activities be eliminated, and copes with duplicates and
    with a continuum of equilibria. It slows Newton's method, and moves no solution.
    """
    goods, producers = markets.goods, markets.producers
    scale, diagonal = system.scale, system.diagonal
    for j in range(goods):
        turnover = scale[j] * (markets.supply[j] + abs(markets.use[j]))
        floored = larger(diagonal[j], damping * turnover)
        diagonal[j] = floored if floored > 0.0 else 1.0
    for a in range(scale.size - goods):
        level = scale[goods + a]
        turnover = level * (producers.costs[a] + producers.revenues[a])
        floored = larger(diagonal[goods + a], damping * turnover)
        diagonal[goods + a] = floored if floored > 0.0 else 1.0
        system.inverse_diagonal[goods + a] = 1.0 / diagonal[goods + a]
    if producers.is_taxed:
        _add_tax_border(system, markets)

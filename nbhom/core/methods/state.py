"""The parts of a solver: what it is asked, what each method keeps as it goes, and what it found."""

from nbhom._jit import (
    Arena,
    Flag,
    Indices,
    Matrix,
    Record,
    Vector,
    kernel,
    take_indices,
    take_matrix,
    take_vector,
)

from ..numerics.tracker import Trace


class Options(Record):
    """What the caller asks of a solve. Its limit on steps is kept with the `Effort`."""

    tolerance: float
    numeraire: int  # the good whose price is 1 in the answer; negative for none
    only_paths: bool  # no other method is tried between the paths
    only_iterates: bool  # no matrix is formed
    homotopy: int  # which to follow first, on a box


class Result(Record):
    """The best point that has passed the check, and how far it can be trusted."""

    x: Vector
    is_found: Flag
    residual: float
    price_error: float  # of the prices that trade pins down
    has_loose_price: Flag  # some price is not pinned down by any trade


class NewtonState(Record):
    """The iterate of Newton's method, and the step from it."""

    guess: Vector
    step: Vector  # in units of the frame's scale, and then the border's unknown
    merit: float  # the rule's measure of how far the guess is from a solution
    has_descended: bool  # the last step made progress that the merit does not show


class InteriorState(Record):
    """The slacks of the interior-point method: a row for lower bounds, and any for upper ones."""

    products: Matrix  # of each distance from a bound and its slack
    rates: Matrix  # the relative change of that distance for a step of 1
    slack_steps: Matrix  # the relative change of each slack
    is_centred: bool  # the first slacks ignore f, which says little at a cold start


class HomotopyState(Record):
    """Which homotopy of `path.py` is being followed, and from where."""

    kind: int
    start: Vector  # x0
    start_slacks: Vector  # s0, which is the paper's y0
    start_values: Vector  # f(x0)
    is_anchored: bool  # every row is Newton's homotopy's; otherwise only those with no slack
    rises_first: bool  # lambda leaves the start upward


class Branch(Record):
    """A place on a branch of equilibria that is followed as the parameters move."""

    roles: Indices  # HELD, IN_PLAY or IN_LOGS, for each unknown
    units: Vector  # of the tracker's coordinates
    monitors: Vector
    old_monitors: Vector  # these three are from before the last step
    old_point: Vector
    old_tangent: Vector
    points: Trace  # if it has rows, this is a sweep
    direction: float  # in which t is moving
    is_regular: bool  # prices were locally unique where this piece of the branch began


@kernel
def lay_out_interior(interior: InteriorState, arena: Arena, sides: int, size: int) -> None:
    """Take the interior-point method's arrays from the arena."""
    interior.products = take_matrix(arena, sides, size)
    interior.rates = take_matrix(arena, sides, size)
    interior.slack_steps = take_matrix(arena, sides, size)


@kernel
def lay_out_homotopy(homotopy: HomotopyState, arena: Arena, size: int) -> None:
    """Take a homotopy's arrays from the arena."""
    homotopy.start = take_vector(arena, size)
    homotopy.start_slacks = take_vector(arena, size)
    homotopy.start_values = take_vector(arena, size)


@kernel
def lay_out_branch(branch: Branch, arena: Arena, size: int) -> None:
    """Take the arrays for following `size` unknowns along a branch from the arena."""
    branch.roles = take_indices(arena, size)
    branch.units = take_vector(arena, size)
    branch.monitors = take_vector(arena, size + 2)
    branch.old_monitors = take_vector(arena, size + 2)
    branch.old_point = take_vector(arena, size + 3)
    branch.old_tangent = take_vector(arena, size + 3)

"""Looking for further equilibria, and telling their index."""

from ..layouts.options import BACKWARD, FORWARD
from ..numerics.noise import noise
from ..numerics.scalars import larger
from ..numerics.vectors import copy, largest_magnitude, multiply
from ..runtime.kernels import kernel
from ..status import Status
from .active_set import WARM_MARGIN
from .economy_solver import EconomySolver
from .in_play import amplification, frame_carefully, frame_in_play
from .long_steps import long_steps
from .newton import newton
from .path import follow_path, follow_path_back

# Starts lie within a factor of exp(spread) of the natural point.
LEAST_SPREAD, MOST_SPREAD = 0.5, 6.0
# Near enough to an equilibrium to be on its branch of the path.
LEAVING_TAU = -14.0
# A matrix is singular if its damping accounts for this share of its least eigenvalue.
SINGULAR = 0.1
LEVEL_DAMPING = 1e-8


@kernel
def explore(solver: EconomySolver, way: int, attempt: int) -> Status:
    """One try from a random start. BACKWARD leaves from the equilibrium `solver.given`.

    A path forward ends at index +1. Backward paths and local steps reach the others.
    """
    problem, depth = solver.problem, 0.5 + 0.5 * noise(attempt, solver.start.size)
    solver.set_random_start(attempt, LEAST_SPREAD * (MOST_SPREAD / LEAST_SPREAD) ** depth)
    if way == BACKWARD:
        return follow_path_back(solver, solver.prepare_path(0.5), solver.given, LEAVING_TAU)
    if way == FORWARD:
        return follow_path(solver, solver.prepare_path(1.0))
    copy(solver.start, solver.guess)
    copy(solver.start, solver.point)
    is_smooth = problem.priced == problem.goods or (problem.starts_near() and attempt % 2 == 0)
    is_solved = newton(solver, False) if is_smooth else long_steps(solver, WARM_MARGIN)
    return Status.SOLVED if is_solved else Status.STALLED


@kernel
def _has_loose_levels(solver: EconomySolver) -> bool:
    """As with duplicate activities: they can move, and no price with them."""
    problem, probe = solver.problem, solver.probe
    damping = larger(LEVEL_DAMPING, 1e3 * problem.slope_error())
    frame_in_play(solver, solver.is_barred, damping, damping)
    if solver.factor() == 0:
        return True
    amplification(solver, probe, 2)
    multiply(probe, 1.0 / largest_magnitude(probe))
    probe[probe.size - 1] = 0.0
    solver.solve(probe)
    return largest_magnitude(probe[problem.goods : probe.size - 1]) * damping > SINGULAR


@kernel
def index_of(solver: EconomySolver) -> int:
    """The sign of the bordered Jacobian of what is in play, or 0 where that is singular."""
    if _has_loose_levels(solver) or solver.problem.has_untraded_good(True):
        return 0
    resolution = frame_carefully(solver, solver.is_barred)
    sign: int = solver.factor()
    if sign == 0 or not amplification(solver, solver.probe, 3) * resolution < SINGULAR:
        return 0
    return sign

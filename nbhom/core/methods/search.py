"""Looking for further equilibria, and finding their index (Kehoe, 1980).

    index = sign det of the active set's Jacobian, bordered by the normalisation of prices

The indices of a regular economy sum to +1. A path keeps its orientation, so one from a start ends
at index +1, and one that joins two equilibria has a different index at each end.
"""

from nbhom._jit import kernel, larger

from ..numerics.noise import pseudorandom
from ..numerics.vectors import copy, largest_magnitude, multiply
from ..options import BACKWARD, FORWARD
from ..status import Status
from .active_system import frame_active_set, frame_with_least_damping, power_iteration
from .economy_starts import WARM_MARGIN
from .interior_point import interior_point
from .newton import newton
from .path import follow_path, follow_path_back
from .solver import SingleSolver

# Starts lie within a factor of exp(spread) of the natural point.
LEAST_SPREAD, MOST_SPREAD = 0.5, 6.0
# Near enough to an equilibrium to be on its branch of the path.
LEAVING_TAU = -14.0
# A matrix is singular if its damping accounts for this share of its least eigenvalue.
DAMPED_SHARE = 0.1
LEVEL_DAMPING = 1e-8


@kernel
def explore(solver: SingleSolver, way: int, attempt: int) -> Status:
    """Look once for an equilibrium from a random start, in this way, and return the status.

    BACKWARD leaves from the equilibrium `solver.given`. A path forward ends at index +1, and
    backward paths and local steps reach the others.
    """
    problem = solver.problem
    depth = 0.5 + 0.5 * pseudorandom(attempt, solver.homotopy.start.size)
    solver.starts.set_random_start(
        solver, attempt, LEAST_SPREAD * (MOST_SPREAD / LEAST_SPREAD) ** depth
    )
    if way == BACKWARD:
        return follow_path_back(
            solver, solver.starts.prepare_path(solver, 0.5), solver.given, LEAVING_TAU
        )
    if way == FORWARD:
        return follow_path(solver, solver.starts.prepare_path(solver, 1.0))
    copy(solver.homotopy.start, solver.newton.guess)
    copy(solver.homotopy.start, solver.point)
    is_smooth = problem.priced == problem.goods or (problem.has_benchmark() and attempt % 2 == 0)
    is_solved = newton(solver, False) if is_smooth else interior_point(solver, WARM_MARGIN)
    return Status.SOLVED if is_solved else Status.STALLED


@kernel
def _has_loose_levels(solver: SingleSolver) -> bool:
    """Return whether levels can move at fixed prices, as those of duplicate activities can."""
    problem = solver.problem
    probe = solver.rule.probe
    damping = larger(LEVEL_DAMPING, 1e3 * problem.jacobian_error())
    frame_active_set(solver, solver.rule.is_barred, damping, damping)
    if solver.factor() == 0:
        return True
    power_iteration(solver, probe, 2)
    multiply(probe, 1.0 / largest_magnitude(probe))
    probe[probe.size - 1] = 0.0
    solver.solve(probe)
    return largest_magnitude(probe[problem.goods : probe.size - 1]) * damping > DAMPED_SHARE


@kernel
def index_of(solver: SingleSolver) -> int:
    """Return the equilibrium's index, the sign of the bordered Jacobian, or 0 if singular."""
    if _has_loose_levels(solver) or solver.problem.has_untraded_good(True):
        return 0
    resolution = frame_with_least_damping(solver, solver.rule.is_barred)
    solver.frame.needs_sign = True
    sign: int = solver.factor()
    solver.frame.needs_sign = False
    if sign == 0 or not power_iteration(solver, solver.rule.probe, 3) * resolution < DAMPED_SHARE:
        return 0
    return sign

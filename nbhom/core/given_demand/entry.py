"""The entry point for an `ExcessDemand`, and how its solver starts."""

from nbhom._jit import Arena, EntryPoint, Vector, kernel, version_of

from ..linear.condensed import CondensedSystem
from ..markets.paper import OF_MARKETS
from ..methods.anderson import Anderson
from ..methods.economy_starts import EconomyStarts
from ..methods.grain import iterate_to_grain, measure_grain, measure_width, solve_rough
from ..methods.iteration import ARRIVED, ERROR_MARGIN, FAR, SETTLED_PRICES
from ..methods.newton import newton
from ..methods.safeguards import GuardedSet
from ..methods.solver import SingleSolver
from ..numerics.vectors import copy, fill
from ..operations.answers import OF_ANY_ECONOMY
from ..operations.kinds import Reply, Task, with_solver
from ..operations.session import in_session
from ..options import FEW_UNKNOWNS
from ..status import Status
from .layout import DemandModel, MeasureGrain
from .log_prices import LogPrices
from .markets import GivenMarkets

# Of tatonnement before the iteration. Each takes three calls.
MOST_ROUNDS = 20


class DemandSolver(SingleSolver):
    """A solver for markets whose demand is given."""

    problem: GivenMarkets


@kernel
def _prepare(method: Anderson, view: LogPrices, solver: DemandSolver, start: Vector) -> bool:
    """Make the method ready to go from a start, which is 0 in its unknowns. Return if it can."""
    method.use(solver.problem.iteration_memory, start.size)
    method.tolerance = solver.options.tolerance
    method.accuracy = max(SETTLED_PRICES, solver.options.tolerance)
    solver.problem.numeraire = solver.options.numeraire
    return view.load(start, solver.options.tolerance)


@kernel
def _choose_start(solver: DemandSolver, is_warm: bool) -> Vector:
    """Return the caller's start; or the natural point or equal prices, whichever clears better."""
    if is_warm:
        return solver.given
    markets, natural, equal = solver.problem, solver.point, solver.newton.guess
    markets.cold_start(natural)
    markets.cold_start(equal)
    fill(equal[: markets.goods], 1.0 / markets.goods)
    return natural if markets.imbalance_at(natural) < 0.8 * markets.imbalance_at(equal) else equal


@kernel
def _keep(method: Anderson, view: LogPrices, solver: DemandSolver) -> bool:
    """Keep the method's answer if it passes the markets' own check, and return whether it does."""
    view.to_point(method.x, solver.newton.guess)
    solver.problem.evaluate(solver.newton.guess)
    residual = solver.problem.check()
    if residual <= solver.options.tolerance:
        solver.keep_answer(residual)
        solver.result.price_error = ERROR_MARGIN * method.error
    return residual <= solver.options.tolerance


class DemandStarts(EconomyStarts[DemandSolver]):
    """The starts of an economy, and the methods that suit a function that has no Jacobian."""

    def try_iteration(self, solver: DemandSolver, is_warm: bool) -> bool:
        """Iterate on log prices, if a Jacobian would take many calls. Return whether it solved."""
        markets = solver.problem
        if markets.user.has_jacobian() or solver.given.size <= FEW_UNKNOWNS:
            return False
        view = LogPrices(markets)
        method = Anderson(view, solver.effort)
        ending, is_solved = FAR, False
        start = solver.scratch
        copy(_choose_start(solver, is_warm), start)
        if markets.priced == markets.goods and not is_warm:
            method.calls = 3 * markets.approach(start, min(MOST_ROUNDS, markets.goods // 6))
        if _prepare(method, view, solver, start):
            ending = iterate_to_grain(method, view.origin, markets.goods)
        # Where prices are not pinned down, Newton's method says how loosely.
        if ending == ARRIVED and method.condition < 1.0 / SETTLED_PRICES:
            is_solved = _keep(method, view, solver)
        if not is_solved:
            markets.reset_check()
            solver.effort.steps = 0
        if not is_solved and ending != FAR:
            view.to_point(method.x, solver.point)
            copy(solver.point, solver.newton.guess)
            is_solved = newton(solver, True)
            solver.effort.steps *= is_solved
        markets.numeraire = -1
        return is_solved

    def try_rough(self, solver: DemandSolver, is_warm: bool) -> Status:
        """Solve a demand that moves in steps or is noisy, or else return NOT_RUN."""
        view = LogPrices(solver.problem)
        method = Anderson(view, solver.effort)
        status = Status.NOT_RUN
        if _prepare(method, view, solver, _choose_start(solver, is_warm)):
            status = solve_rough(method, view.origin, view.origin)
        if status == Status.STALLED:
            view.to_point(method.x, solver.point)
        elif status == Status.NOT_RUN or not _keep(method, view, solver):
            solver.problem.reset_check()
            solver.problem.cold_start(solver.point)
            status = Status.NOT_RUN
        solver.problem.numeraire = -1
        return status


@kernel
def run_measure_grain(solver: DemandSolver, arena: Arena, request: MeasureGrain) -> Status:
    """Fill in the function's grain at the given point, and the residual there."""
    view = LogPrices(solver.problem)
    method = Anderson(view, solver.effort)
    method.scale = 1.0
    if _prepare(method, view, solver, solver.given) and method.begin(view.origin):
        method.width = measure_width(method)
        request.grain[0] = measure_grain(method) if method.width > 0.0 else 0.0
        view.widen(method.width)
        solver.problem.evaluate(solver.given)
        solver.result.residual = solver.problem.check()
    return Status.NOT_RUN


@version_of(with_solver, DemandModel)
def with_demand_solver(model: DemandModel, task: Task[Reply], request: object) -> Reply:
    """Run a task with a solver for markets whose demand is given."""
    problem = GivenMarkets()
    solver = DemandSolver(problem, CondensedSystem(problem), GuardedSet(), DemandStarts())
    return task(solver, model, request)


ENTRY = EntryPoint(
    DemandModel, OF_ANY_ECONOMY | OF_MARKETS | in_session({MeasureGrain: run_measure_grain})
)

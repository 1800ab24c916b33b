"""The entry point for an `AppliedEconomy`: its solver's parts, its batches, and what it answers."""

from nbhom._jit import Arena, EntryPoint, Vector, kernel, reader, take_vector, version_of

from ..linear.iterative import IterativeSystem
from ..linear.lane_system import DenseLaneSystem
from ..linear.sparse import SparseSystem
from ..methods.continuation import follow_parameters
from ..methods.derivatives import differentiate, find_fault
from ..methods.economy_starts import EconomyStarts
from ..methods.lane_steps import LaneSolver, NewtonLaneSteps
from ..methods.safeguards import GuardedSet
from ..methods.solver import AppliedSolver
from ..numerics.vectors import copy, put_in_lane
from ..operations.answers import OF_ANY_ECONOMY
from ..operations.batch import answers_of_batches
from ..operations.gradients import report_fault
from ..operations.inquiries import evaluate_given, measure_price_error
from ..operations.kinds import Group, Reply, Task, with_group, with_solver
from ..operations.requests import Draws, MeasurePriceError
from ..operations.rows import is_given, row_model, row_productivity
from ..operations.session import in_session
from ..status import Status
from .adjoint import changes_tastes, marginal_welfare
from .economy import NestedEconomy
from .lane_nests import LaneNests
from .layout import AppliedModel, DifferentiateByParameter, FollowParameters
from .starts import PassStarts

# Beyond this, a group outgrows the cache.
MOST_UNKNOWNS = 64


class NestLaneSolver(LaneSolver, in_lanes=True):
    """A solver for eight settings of an applied economy's parameters."""

    problem: LaneNests


class NestGroup(Group):
    """Settings of one applied economy's parameters that share the lanes."""

    solver: NestLaneSolver
    single: NestedEconomy
    start: Vector

    def read(self, draws: Draws) -> bool:
        """Return whether the rows share one model, as those of a list need not."""
        return not is_given(draws.models)

    def lay_out_single(self, arena: Arena, model: AppliedModel) -> bool:
        """Lay out the single problem, and return whether it is small and has no conditions."""
        single = self.single
        is_sound = single.lay_out(arena, model)
        self.start = take_vector(arena, single.values.size)
        is_small = single.values.size + single.extras <= MOST_UNKNOWNS
        return is_sound and is_small and single.trees.tables.solved_for.size == 0

    def lay_out_lanes(self, arena: Arena, model: AppliedModel) -> None:
        """Take the arrays of the applied economy in lanes from the arena."""
        self.solver.problem.lay_out(arena, model)

    def load(self, model: AppliedModel) -> bool:
        """Load a row's parameters into the single problem, and return whether they are valid."""
        self.has_loaded = True
        is_valid = self.single.load(model)
        if is_valid:  # with no conditions, the parameters are already final
            self.single.write_back(self.start, model)
        return is_valid

    def is_like(self) -> bool:
        """Return whether the same nests substitute in the single problem as in the lanes."""
        return self.solver.problem.is_like(self.single)

    def fill(self, lane: int) -> None:
        """Copy the single problem's numbers and its cold start into a lane."""
        self.solver.problem.put_numbers(self.single, lane)
        self.single.cold_start(self.start)
        put_in_lane(self.start, self.solver.point, lane)

    def prepare(self) -> None:
        """Make the applied economy in lanes ready to solve."""
        self.solver.problem.prepare()


_read_applied_model = reader(AppliedModel)


@version_of(row_model, AppliedModel)
def applied_row(
    model: AppliedModel, draws: Draws, k: int, memory: Vector
) -> tuple[AppliedModel, int]:
    """Return the model of row k of an applied batch, and how much of `memory` it takes.

    A solve writes to its parameters, so they are a copy unless the row has all of its own.
    """
    if draws.parameters.shape[0] > k and draws.positions.size == 0:
        return AppliedModel(draws.parameters[k], model.tables), 0
    base = _read_applied_model(draws.models[k]) if is_given(draws.models) else model
    count = base.parameters.size
    if memory.size == 0:  # it is only being measured
        return base, count
    copy(base.parameters, memory)
    for column in range(draws.positions.size):
        memory[draws.positions[column]] = draws.parameters[k, column]
    return AppliedModel(memory[:count], base.tables), count


@version_of(row_productivity, AppliedModel)
def no_productivity(model: AppliedModel, draws: Draws, k: int) -> Vector:
    """Return an empty vector: an applied model has its productivity among its parameters."""
    return model.parameters[:0]


@kernel
def run_sweep(solver: AppliedSolver, arena: Arena, request: FollowParameters) -> Status:
    """Follow an equilibrium as the parameters move. The answer is where the path ends."""
    solver.branch.points.rows = request.points
    solver.problem.numeraire = solver.options.numeraire
    copy(solver.given, solver.newton.guess)
    status = follow_parameters(solver)
    solver.tracker.trace.count = solver.branch.points.count
    if status != Status.SOLVED:
        copy(solver.point, solver.result.x)
    return status


@kernel
def differentiate_by_parameter(
    solver: AppliedSolver, arena: Arena, request: DifferentiateByParameter
) -> Status:
    """Fill in the derivatives of an applied economy's equilibrium, and of welfare."""
    evaluate_given(solver)
    if report_fault(find_fault(solver), request.fault):
        report_fault(differentiate(solver, request.parameter, request.changes), request.fault)
        for h in range(request.welfare.size):
            request.welfare[h] = marginal_welfare(solver.problem, h, request.changes)
            request.changes_tastes[h] = changes_tastes(solver.problem, h)
    return Status.NOT_RUN


@version_of(with_solver, AppliedModel)
def with_applied_solver(model: AppliedModel, task: Task[Reply], request: object) -> Reply:
    """Run a task with a solver for an applied economy."""
    problem = NestedEconomy()
    system = IterativeSystem(problem, SparseSystem(problem))
    solver = AppliedSolver(problem, system, GuardedSet(), PassStarts())
    return task(solver, model, request)


@version_of(with_group, AppliedModel)
def with_applied_group(model: AppliedModel, task: Task[Reply], request: object) -> Reply:
    """Run a task with a group that solves eight settings of the parameters at once."""
    problem = LaneNests()
    solver = NestLaneSolver(problem, DenseLaneSystem(problem), NewtonLaneSteps(), EconomyStarts())
    return task(NestGroup(solver), model, request)


_OF_PARAMETERS = in_session({FollowParameters: run_sweep}, has_path=True) | in_session(
    {DifferentiateByParameter: differentiate_by_parameter, MeasurePriceError: measure_price_error}
)
ENTRY = EntryPoint(AppliedModel, OF_ANY_ECONOMY | answers_of_batches(AppliedModel) | _OF_PARAMETERS)

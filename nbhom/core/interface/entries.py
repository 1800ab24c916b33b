"""Which kernel answers each request, at each of the library's entry points."""

from typing import Any

from ..layouts.markets import DemandModel, Model
from ..layouts.nests import AppliedModel
from ..layouts.proofs import Provable
from ..layouts.sparsity import Pattern
from . import (
    batch,
    boxes,
    demand,
    gradients,
    inquiries,
    inspection,
    messages,
    patterns,
    proofs,
    solves,
)


def _in_session(kernels: dict[Any, Any]) -> dict[Any, Any]:
    """Return the same kernels, each under the pair of a `Session` and its request."""
    return {tuple[messages.Session, request]: each for request, each in kernels.items()}  # type: ignore[valid-type]


_OF_ANY_ECONOMY = {
    messages.Measure: solves.measure,
    messages.Solve: solves.solve,
    messages.ReadIncomes: inquiries.read_incomes,
    messages.ReadConsumption: inquiries.read_consumption,
    messages.FindGradient: gradients.find_gradient,
} | _in_session(
    {
        messages.SolveFast: solves.run_fast,
        messages.FollowPaths: solves.run_paths,
        messages.Search: solves.run_search,
        messages.ReadAccounts: inquiries.read_accounts,
        messages.ReadChoices: inquiries.read_choices,
        messages.PullBack: gradients.pull_back_weights,
        messages.FindIndex: inquiries.find_index,
        messages.FindWeakestDirection: inquiries.find_weakest_direction,
    }
)
_OF_MARKETS = _in_session(
    {messages.FollowPaperPath: solves.run_paper, messages.ReadJacobian: inquiries.read_jacobian}
)
_OF_DATA = {
    messages.Measure: batch.measure,
    messages.SolveMany: batch.solve_many,
    messages.Locate: batch.locate,
    messages.MeasureRows: batch.measure_rows,
    messages.SolveRows: batch.solve_rows,
    messages.PullBackRows: gradients.pull_back_rows,
    messages.ListEntries: inquiries.list_entries,
}
_OF_DEMAND: dict[Any, Any] = {
    messages.EvaluateExcessDemand: demand.excess_demand,
    messages.DifferentiateExcessDemand: demand.excess_demand_jacobian,
}
_OF_PARAMETERS = _in_session(
    {
        messages.FollowParameters: solves.run_sweep,
        messages.DifferentiateByParameter: gradients.differentiate_by_parameter,
        messages.MeasurePriceError: inquiries.measure_price_error,
    }
)

# Those that take longest to compile come first, so that a parallel build ends soonest.
ENTRIES: dict[Any, dict[Any, Any]] = {
    Model: _OF_ANY_ECONOMY | _OF_MARKETS | _OF_DATA | _OF_DEMAND,
    AppliedModel: _OF_ANY_ECONOMY | _OF_DATA | _OF_PARAMETERS,
    DemandModel: _OF_ANY_ECONOMY | _OF_MARKETS,
    Provable: {
        messages.MeasureProof: proofs.measure,
        messages.SearchBoxes: proofs.search_boxes,
        messages.EnclosePrices: proofs.enclose_prices,
    },
    messages.SparseProblem: {messages.SolveBox: boxes.solve_box},
    messages.DenseProblem: {messages.SolveBox: boxes.solve_box, messages.SolveMcp: boxes.solve_mcp},
    Pattern: {
        messages.CountFill: patterns.count_fill,
        messages.GroupColumns: patterns.group_columns,
    },
    messages.Inspector: {
        messages.InspectArrays: inspection.inspect_arrays,
        messages.InspectParameters: inspection.inspect_parameters,
    },
}

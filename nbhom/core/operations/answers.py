"""Which kernel answers each request that every kind of economy takes."""

from nbhom._jit import through

from . import gradients, inquiries, requests, solves
from .kinds import with_solver
from .session import in_session, in_solving_session

OF_ANY_ECONOMY = {
    **through(
        with_solver,
        {
            requests.Measure: solves.measure,
            requests.Solve: solves.solve,
            requests.ReadIncomes: inquiries.read_incomes,
            requests.ReadConsumption: inquiries.read_consumption,
            requests.FindGradients: gradients.find_gradients,
            requests.FindGradient: gradients.find_gradient,
        },
    ),
    **through(in_solving_session, {tuple[requests.Session, requests.SolveFast]: solves.run_fast}),
    **in_session(
        {requests.FollowPaths: solves.run_paths, requests.Search: solves.run_search}, has_path=True
    ),
    **in_session(
        {
            requests.ReadAccounts: inquiries.read_accounts,
            requests.ReadChoices: inquiries.read_choices,
            requests.PullBack: gradients.pull_back_weights,
            requests.FindIndex: inquiries.find_index,
            requests.FindWeakestDirection: inquiries.find_weakest_direction,
        }
    ),
}

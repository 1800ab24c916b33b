"""Models, workspaces and solves, as users' compiled code calls them.

Each function checks its arguments and calls the library, from Python or from `@njit` code. An array
may have any layout and real type, but one that is not C-contiguous float64 is copied for the call.
I counts consumers, D goods, J activities, P parameters and N economies.
"""

from typing import Any, cast

import numpy as np

from nbhom._jit import (
    COPYING,
    NOTHING_PACKED,
    SOURCES,
    Matrix,
    OptionalMatrix,
    OptionalOutMatrix,
    OptionalOutVector,
    OptionalStack,
    OutIntegers,
    OutMatrix,
    OutVector,
    Vector,
    allocating,
    asking,
    call,
    class_of,
    copied,
    holding,
    is_none,
    keep_arrays_alive,
    reading,
    reading_last_vector,
    traits_of,
    twofold,
    uncopied_type,
    unpack,
    with_last_vector,
)

from .given_demand.layout import CompiledDemand
from .markets.layout import DifferentiateExcessDemand, EvaluateExcessDemand, MarketDetails, Model
from .nests.layout import AppliedModel
from .operations import requests
from .operations.requests import Workspace
from .problems.layout import Gradient
from .status import Info, Status
from .trade.layout import TradeModel

keep_arrays_alive(Model, AppliedModel, CompiledDemand, TradeModel)
SOURCES[Model] = "what make_model or an economy's to_model() returns"
SOURCES[AppliedModel] = "what an AppliedEconomy's to_model() returns"
SOURCES[Workspace] = "what make_workspace or make_batch_workspace returns"

AnyModel = Model | AppliedModel | CompiledDemand
Solvable = AnyModel | TradeModel


def _can_be_copied(arguments: dict[str, Any]) -> str | None:
    """Return a complaint if a copy of the model would share something that can change."""
    model = arguments["model"]
    if class_of(model) is not CompiledDemand:
        return None
    shared = next(filter(None, map(uncopied_type, model)), None)
    remedy = "pass numbers and arrays, or tuples, lists or dictionaries of them"
    return None if shared is None else f"an argument of type {shared} cannot be copied; {remedy}"


def _can_hold_answer(*outputs: Any) -> bool:
    """Return whether every array keeps all the digits of what is written to it."""
    return all(each is None or each.dtype.type is np.float64 or not each.size for each in outputs)


def _parameters_are_writable(arguments: dict[str, Any]) -> str | None:
    """Return a complaint if a solve could not write to an applied model's parameters."""
    model = arguments["model"]
    traits = traits_of(model[0]) if class_of(model) is AppliedModel else None
    if traits is None or traits.is_writable:
        return None
    return "model is read-only, as a global is in compiled code; pass it in, or use copy_model"


def _draws_suit_model(arguments: dict[str, Any]) -> str | None:
    """Return a complaint if a call names an input that this kind of model does not have."""
    is_applied = class_of(arguments["model"]) is AppliedModel
    arrays = "endowments", "shares", "elasticities", "activities", "productivity"
    is_given_demand = class_of(arguments["model"]) is CompiledDemand
    for name in arrays if is_applied else ("parameters", *arrays[: 3 * is_given_demand]):
        if not is_none(arguments.get(name)):
            owner = "an AppliedEconomy" if name == "parameters" else "an Economy"
            return f"{name} can be given only for the model of {owner}"
    return None


def _outputs_are_floats(arguments: dict[str, Any]) -> str | None:
    """Return a complaint if `out` is an array of integers, which could not hold the answer."""
    traits = traits_of(arguments["out"])
    return "out must be an array of floats" if traits and traits.kind != "f" else None


def _outputs_are_doubles(arguments: dict[str, Any]) -> str | None:
    """Return a complaint if an array that is to be filled is not float64, and would lose digits."""
    for name in ("out", *Gradient._fields):
        dtype = getattr(arguments.get(name), "dtype", "float64")
        if str(dtype) != "float64":
            return f"{name} must be an array of float64, not of {dtype}"
    return None


@twofold(holding(Model, MarketDetails), is_eager=True)
def make_model(
    endowments: Matrix, shares: Matrix, elasticities: Vector, activities: Matrix
) -> Model:
    """Return a model that holds the arrays themselves, so that each solve reads them anew.

    Parameters
    ----------
    endowments, shares : (I, D) arrays
    elasticities : (I,) array
    activities : (D, J) array; `np.empty((D, 0))` for an exchange economy
    """
    ones = np.ones(activities.shape[1])
    details = with_last_vector(MarketDetails, NOTHING_PACKED, ones) if ones.size else NOTHING_PACKED
    return Model(endowments, shares, elasticities, activities, details)


@twofold(COPYING, _can_be_copied, is_eager=True)
def copy_model(model: Solvable) -> Solvable:
    """Return a model with its own arrays and parameters, for one thread to change and solve.

    An `ExcessDemand`'s lists and dictionaries are copied too. Any other argument that can change,
    such as an instance of a jitclass, is refused.
    """
    return cast(Solvable, copied(model))


@twofold(reading("parameters"))
def parameters(model: AppliedModel) -> Vector:
    """Return the (P,) array of an applied model's parameters, in the order of `economy.parameters`.

    Each `solve` reads it anew, and leaves in it those that it solved for. A parameter that
    is written as an expression follows its terms.
    """
    return model.parameters


@twofold(reading_last_vector("details", MarketDetails), is_eager=True)
def productivity(model: Model) -> Vector:
    """Return the (J,) array of the factors on each activity's outputs, which start at 1.

    It is the model's own, and each `solve` reads it anew. This allocates nothing.
    """
    return unpack(MarketDetails, model.details).productivity


@twofold(allocating(requests.Measure(is_batch=False), Workspace))
def make_workspace(model: Solvable) -> Workspace:
    """Return memory for solving `model`, or any other of its size. Use one for each thread."""
    needs = call(model, requests.Measure(False))
    return Workspace(needs.consumers, needs.goods, needs.activities, np.empty(needs.memory))


@twofold(allocating(requests.Measure(is_batch=True), Workspace))
def make_batch_workspace(model: Model | AppliedModel) -> Workspace:
    """Return memory for `solve_many` on draws of `model`, which also serves `solve`."""
    needs = call(model, requests.Measure(True))
    return Workspace(needs.consumers, needs.goods, needs.activities, np.empty(needs.memory))


@twofold(asking(requests.Solve), _parameters_are_writable)
def solve(
    model: Solvable,
    work: Workspace,
    prices: OutVector,
    levels: OutVector,
    warm: bool = False,
    tol: float = 1e-10,
) -> Info:
    """Find an equilibrium, and return how that went. This allocates nothing and never raises.

    Parameters
    ----------
    prices, levels : (D,) and (J,) float64 arrays
        The answer, with prices that sum to 1, or in an applied or trade economy's own money.
        Unless the status is SOLVED, NaN.
    warm : bool
        Whether they are also the start. A useless start does no harm.
    """
    can_hold = _can_hold_answer(prices, levels)
    return call(model, requests.Solve(work, prices, levels, warm, tol, can_hold))


@twofold(asking(requests.SolveDraws), _draws_suit_model, is_eager=True)
def solve_many(
    model: Model | AppliedModel,
    work: Workspace,
    prices: OutMatrix,
    levels: OutMatrix,
    status: OutIntegers,
    endowments: OptionalStack = None,
    shares: OptionalStack = None,
    elasticities: OptionalMatrix = None,
    activities: OptionalStack = None,
    warm: bool = False,
    tol: float = 1e-10,
    parameters: OptionalOutMatrix = None,
    productivity: OptionalMatrix = None,
) -> int:
    """Solve N draws of a model, and return how many are solved.

    This allocates nothing and never raises. Each row has the bits that `nbhom.solve_many` gives.

    Parameters
    ----------
    work : from `make_batch_workspace`
    prices, levels : (N, D) and (N, J) float64 arrays
        The answers, in the money that `solve` gives. A row whose status is not SOLVED is NaN.
    status : (N,) array of integers
        The value of each row's `Status`. All are WRONG_SIZE if the shapes do not agree.
    endowments, shares, elasticities, activities : (N, I, D), (N, I, D), (N, I), (N, D, J) arrays
        What replaces the model's own, in each row.
    warm : bool
        Whether `prices` and `levels` are also the starts.
    parameters : (N, P) float64 array
        For an applied model, each row's parameters. Those that are solved for are left in it.
    productivity : (N, J) array
        For an `Economy`, what replaces the model's own in each row.
    """
    can_hold = _can_hold_answer(prices, levels, parameters)
    request = requests.SolveDraws(
        work=work,
        prices=prices,
        levels=levels,
        status=status,
        endowments=endowments,
        shares=shares,
        elasticities=elasticities,
        activities=activities,
        parameters=parameters,
        warm=warm,
        tol=tol,
        can_hold_answer=can_hold,
        productivity=productivity,
    )
    return call(model, request)


@twofold(asking(requests.ReadIncomes), _outputs_are_doubles, is_eager=True)
def incomes(
    model: AnyModel, work: Workspace, prices: Vector, levels: Vector, out: OutVector
) -> Status:
    """Fill `out` (I,) with each consumer's income at the equilibrium just solved with `work`.

    Returns SOLVED, or else the fault, with NaN in `out`: CHECK_FAILED if the prices and levels are
    no equilibrium of the model as it now is. This allocates nothing.
    """
    return call(model, requests.ReadIncomes(work, prices, levels, out))


@twofold(asking(requests.ReadConsumption), _outputs_are_doubles, is_eager=True)
def consumption(
    model: AnyModel, work: Workspace, prices: Vector, levels: Vector, out: OutMatrix
) -> Status:
    """Fill `out` (I, D) with what each consumer buys of each good, as `incomes` fills in incomes.

    `out` must not be one of the model's own arrays.
    """
    return call(model, requests.ReadConsumption(work, prices, levels, out))


@twofold(asking(requests.FindGradients), _draws_suit_model, _outputs_are_doubles, is_eager=True)
def gradient(
    model: AnyModel,
    work: Workspace,
    prices: Vector,
    levels: Vector,
    price_weights: Vector,
    level_weights: Vector,
    endowments: OptionalOutMatrix = None,
    shares: OptionalOutMatrix = None,
    elasticities: OptionalOutVector = None,
    activities: OptionalOutMatrix = None,
    parameters: OptionalOutVector = None,
    productivity: OptionalOutVector = None,
) -> Status:
    """Fill each array given with the gradient of `price_weights @ prices + level_weights @ levels`.

    This allocates nothing, and its cost does not grow with the number of inputs. It returns SOLVED,
    or else the fault, with NaN in the arrays: NO_DERIVATIVE at a kink or a singular point, and
    CHECK_FAILED where the prices and levels are no equilibrium of the model.

    Parameters
    ----------
    prices, levels : as `solve` left them
    endowments, shares, elasticities, activities : (I, D), (I, D), (I,), (D, J) float64 arrays
    parameters : (P,) float64 array
        For an applied model. It is 0 for a parameter that is solved for, or is an expression.
    productivity : (J,) float64 array
    """
    request = requests.FindGradients(
        work=work,
        prices=prices,
        levels=levels,
        price_weights=price_weights,
        level_weights=level_weights,
        endowments=endowments,
        shares=shares,
        elasticities=elasticities,
        activities=activities,
        parameters=parameters,
        productivity=productivity,
    )
    return call(model, request)


@twofold(asking(EvaluateExcessDemand), _outputs_are_floats, is_eager=True)
def excess_demand(model: Model, prices: Vector, out: OutVector) -> Status:
    """Fill `out` (D,) with consumers' demand less their endowments, before transfers.

    Returns SOLVED, or else the fault, with NaN in `out`.
    """
    return call(model, EvaluateExcessDemand(prices, out))


@twofold(asking(DifferentiateExcessDemand), _outputs_are_floats, is_eager=True)
def excess_demand_jacobian(model: Model, prices: Vector, out: OutMatrix) -> Status:
    """Fill `out` (D, D): `out[j, k]` is the derivative of good j's excess demand by price k.

    Returns SOLVED, or else the fault, with NaN in `out`.
    """
    return call(model, DifferentiateExcessDemand(prices, out))

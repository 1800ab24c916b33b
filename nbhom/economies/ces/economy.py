"""An economy of CES consumers and activities."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nbhom._jit import ask

from ...core.markets.layout import (
    MANY_ENTRIES,
    DifferentiateExcessDemand,
    EvaluateExcessDemand,
    Model,
)
from ...core.options import Goal
from ...core.sparsity.layout import is_low_rank
from ...core.status import Status
from ...errors import InputError
from ...files.toml_writer import model_text
from ...files.writing import write_model
from ...inputs.arrays import Array, Mask, read_only, require_non_negative, shape_of
from ...inputs.labels import aligned, labels_of
from ...inputs.lazy import cached_property
from ...inputs.limits import require_memory
from ...inputs.names import Axis, as_names, require_known
from ...inputs.ordering import Indices
from ..base import BRIEF_FLOWS, Claim, Welfare
from ..derivatives import Derivatives, Input
from ..markets.activity import Activity
from ..markets.economy import MarketEconomy
from ..markets.packing import analysed_markets, as_model, with_productivity
from ..markets.technology import Technology, as_technology
from ..point import Point
from ..study import Study
from . import diagnosis, sensitivity, study, welfare
from . import diagnosis as equilibrium
from .quick import is_amounts, is_valid, own_copy, quick_axis, quick_model

if TYPE_CHECKING:
    from ..applied.economy import AppliedEconomy

# Up to this many rows, a dense matrix is factored sooner than a sparse one is analysed.
LEAST_SPARSE = 150
_ARRAYS = {name: k for k, name in enumerate(Model._fields) if name != "details"}


def _axis(noun: str, size: int, given: Any, labelled: list[tuple[Any, str, int]]) -> Axis:
    """Return an axis with the names of its own argument, or of the first that has labels."""
    names = None if given is None else as_names(given, f"{noun}s")
    if names is not None and len(names) != size:
        raise InputError(
            f"{noun}s has {len(names)} names, but endowments has {size} {noun}s; it must "
            "be consumer by good, and may be transposed"
        )
    for value, argument, dimension in labelled:
        labels = labels_of(value, argument) if names is None else None
        if labels is not None and len(labels) > dimension and len(labels[dimension] or ()) == size:
            names = labels[dimension]
    return Axis(noun, size, names)


class Economy(MarketEconomy):
    """Consumers with CES tastes, and activities. It is immutable and owns its data.

    With I consumers, D goods and J activities:

    Parameters
    ----------
    endowments : (I, D)
    shares : (I, D), the weights of CES demand, on any scale
    elasticities : a number or (I,); 0 is Leontief and 1 is Cobb-Douglas
    activities : (D, J), dense or sparse, outputs positive and inputs negative;
        or a list of `Activity`
    goods, consumers, activity_names : names. Frames and series bring their own, and
        are aligned by them.
    revenue_shares : (I,), on any scale: who receives the taxes, where there are any
    productivity : a number or (J,), a factor on all the outputs of each activity
    """

    _data: Model  # without any analysis of its sparsity
    _revenue_shares: Array | None = None
    _productivity: Array | None = None

    def __init__(
        self,
        endowments: Any,
        shares: Any,
        elasticities: Any = 1.0,
        activities: Any = None,
        *,
        goods: Any = None,
        consumers: Any = None,
        activity_names: Any = None,
        revenue_shares: Any = None,
        productivity: Any = None,
    ) -> None:
        model = (
            quick_model(endowments, shares, elasticities, activities)
            if revenue_shares is None
            else None
        )
        if model is not None and self._adopt(model, goods, consumers, activity_names):
            return None if productivity is None else self._set_productivity(productivity)
        shape = shape_of(endowments, "endowments")
        if len(shape) != 2 or 0 in shape:
            raise InputError(
                f"endowments has shape {shape}, but must be a matrix with a row for each "
                "consumer and a column for each good"
            )
        require_memory(2 * shape[0] * shape[1], "this economy")
        tables = (endowments, "endowments"), (shares, "shares")
        vectors = (elasticities, "elasticities", 0), (revenue_shares, "revenue_shares", 0)
        rows = [(*table, 0) for table in tables] + list(vectors)
        columns = [(*table, 1) for table in tables] + [(activities, "activities", 0)]
        self._consumers = _axis("consumer", shape[0], consumers, rows)
        self._goods = _axis("good", shape[1], goods, columns)
        is_ready = isinstance(activities, Technology)
        self._set_technology(
            activities if is_ready else as_technology(activities, self._goods, activity_names)
        )
        self._set_consumers(endowments, shares, elasticities, revenue_shares)
        if productivity is not None:
            self._set_productivity(productivity)

    def _set_productivity(self, given: Any) -> None:
        """Check the factors on outputs, and put them in the models of an economy being made."""
        own, axis = self.__dict__, self._activities
        factors = own_copy(given)
        if factors is False or factors.shape != (axis.size,) or not is_amounts(factors):
            if not (axis.size or np.size(given) == 0):
                raise InputError("there is productivity, but no activity to have it")
            if not shape_of(given, "productivity"):
                given = np.full(axis.size, _amounts(given, "productivity", ()))
            factors = _amounts(given, "productivity", (axis,)) + 0.0
        data, model = own["_data"], own.get("_model")
        own["_data"], own["_productivity"] = with_productivity(data, factors), factors
        if model is not None:
            own["_model"] = self._data if model is data else with_productivity(model, factors)

    def _adopt(self, model: Model, goods: Any, consumers: Any, activity_names: Any) -> bool:
        """Take a checked model as this economy's data, and return whether these names suit it."""
        people, size = model.endowments.shape
        count = model.activities.shape[1]
        own = self.__dict__
        own["_consumers"] = people_axis = quick_axis("consumer", people, consumers)
        own["_goods"] = goods_axis = quick_axis("good", size, goods)
        own["_activities"] = activity_axis = quick_axis("activity", count, activity_names)
        if not (people_axis and goods_axis and activity_axis) or (count and size > LEAST_SPARSE):
            return False
        own["_data"] = model
        own["_priced"] = own["_size"] = size + count
        if size <= LEAST_SPARSE:
            own["_model"] = model
        return True

    @cached_property
    def _technology(self) -> Technology:  # type: ignore[override]
        """Return the table of activities that were given as a plain matrix."""
        return as_technology(self._data.activities, self._goods, self._activities.given)

    def _set_consumers(
        self, endowments: Any, shares: Any, elasticities: Any, recipients: Any
    ) -> None:
        """Check the consumers' arrays, with a message for any fault, and make the model."""
        people = self._consumers
        axes = (self._consumers, self._goods)
        endowments = _amounts(endowments, "endowments", axes)
        shares = _amounts(shares, "shares", axes)
        if not shape_of(elasticities, "elasticities"):
            elasticities = np.full(people.size, _amounts(elasticities, "elasticities", ()))
        elasticities = _amounts(elasticities, "elasticities", axes[:1])
        if not endowments.any():
            raise InputError("endowments are all 0: somebody must own something")
        wants_something = shares.any(axis=1)
        if not wants_something.all():
            i = int(np.argmin(wants_something))
            raise InputError(
                f"shares[{i}] ({people.name(i)}) is all 0: each consumer must want something"
            )
        if recipients is not None:
            recipients = _amounts(recipients, "revenue_shares", axes[:1]) + 0.0
        self._revenue_shares = recipients
        is_taxed = self._technology.is_taxed
        if is_taxed and (recipients is None or not recipients.any()):
            raise InputError("there are taxes, but nobody to receive them: give revenue_shares")
        paid_to = recipients if is_taxed else np.empty(0)
        self._data = as_model(endowments, shares, elasticities, self._technology, paid_to)

    @cached_property
    def _dense_rows(self) -> int:
        """Return how many rows the better of the two dense systems factors."""
        goods = self._goods.size
        agents = self._consumers.size + self._activities.size
        is_fixed = not self._technology.elasticities.any()
        return agents if is_low_rank(goods, agents) and is_fixed else goods

    def _holdings(self) -> Any:
        """Return which goods each consumer owns or wants."""
        return (self.endowments != 0) | (self.shares != 0)

    def _model_for(self, holdings: Any) -> Model:
        """Return the model, with an analysis of its sparsity if that pays for these holdings."""
        rows = self._dense_rows
        if np.count_nonzero(holdings) + len(self._technology.entries) > rows**2 // 4:
            return self._data
        return analysed_markets(self._data, np.argwhere(holdings), rows)

    @cached_property
    def _model(self) -> Model:
        return self._model_for(self._holdings()) if self._may_be_sparse else self._data

    @property
    def _may_be_sparse(self) -> bool:
        return self._is_large and not self._has_dense_shares

    @property
    def _is_large(self) -> bool:
        return self._goods.size > LEAST_SPARSE and self._dense_rows > LEAST_SPARSE

    @cached_property
    def _has_dense_shares(self) -> bool:
        """Return whether so much is wanted that no endowments could make the matrix sparse."""
        return bool(np.count_nonzero(self.shares) > self._dense_rows**2 // 4)

    @property
    def endowments(self) -> Array:
        return read_only(self._data.endowments)

    @property
    def shares(self) -> Array:
        return read_only(self._data.shares)

    @property
    def elasticities(self) -> Array:
        return read_only(self._data.elasticities)

    @property
    def revenue_shares(self) -> Array | None:
        return None if self._revenue_shares is None else read_only(self._revenue_shares)

    @property
    def productivity(self) -> Array:
        """(J,): the factor on each activity's outputs, which `activities` does not include."""
        factors = self._productivity
        return read_only(np.ones(self._activities.size) if factors is None else factors)

    @property
    def _working_technology(self) -> Technology:
        factors = self._productivity
        return self._technology if factors is None else self._technology.scaled(factors)

    @property
    def consumers(self) -> tuple[str, ...]:
        """The consumers' names."""
        return self._consumers.names

    @property
    def title(self) -> str:
        """The title in the economy's file, or an empty string."""
        return str(self._about.get("title", ""))

    def replace(self, **changes: Any) -> Economy:
        """Return a new economy, with some arguments of the constructor changed."""
        if "productivity" not in changes:
            return self._with_plain_arrays(changes) or self._rebuilt(changes, True)
        factors = changes.pop("productivity")
        changed = self._with_plain_arrays(changes) or self._rebuilt(changes, False)
        changed._set_productivity(np.ones(changed._activities.size) if factors is None else factors)
        return changed

    def _rebuilt(self, changes: dict[str, Any], keeps_productivity: bool) -> Economy:
        """Return an economy with these arguments changed, by way of the constructor."""
        model = self._data
        technology = self._technology
        arguments = {
            "endowments": model.endowments,
            "shares": model.shares,
            "elasticities": model.elasticities,
            "activities": technology,
            "goods": self._goods.given,
            "consumers": self._consumers.given,
            "activity_names": technology.axis.given,
            "revenue_shares": self._revenue_shares,
        }
        require_known(changes, [*arguments, "productivity"], "an economy")
        if "activities" in changes:
            if not _fits_names(changes["activities"], technology.axis.size):
                arguments["activity_names"] = None
        elif changes.keys() & {"goods", "activity_names"} or _has_other_goods(changes, self._goods):
            arguments["activities"] = self.activities if technology.axis.size else None
        changed = Economy(**arguments | changes)
        changed._about = self._title_alone
        if (
            vars(self).get("_model", self._data) is not self._data
            and changed._technology is technology
            and "revenue_shares" not in changes
        ):
            changed._inherit_analysis(self)
        if keeps_productivity and self._productivity is not None:
            changed._set_productivity(
                _carried(self._productivity, self._activities, changed._activities)
            )
        return changed

    def _with_plain_arrays(self, changes: dict[str, Any]) -> Economy | None:
        """Return an economy that shares all but these arrays; None unless they are surely valid."""
        if not changes:
            return self._twin()
        fields = list(self._data)
        for name, given in changes.items():
            place = _ARRAYS.get(name, -1)
            is_number = name == "elasticities" and isinstance(given, float)
            array = own_copy(np.full(self._consumers.size, given) if is_number else given)
            if place < 0 or array is False or array.shape != fields[place].shape or not array.size:
                return None
            fields[place] = array
        model = tuple.__new__(Model, fields)  # as `_make` does, without its call
        is_dense = self._goods.size <= LEAST_SPARSE or not (
            self._is_large if "shares" in changes else self._may_be_sparse
        )
        if not (is_dense and is_valid(model, "shares" in changes or "elasticities" in changes)):
            return None
        changed = self._twin()
        own = changed.__dict__
        own["_data"] = own["_model"] = model
        if "activities" in changes:
            own.pop("_technology", None)
        return changed

    @cached_property
    def _title_alone(self) -> dict[str, str]:
        """Return what a changed economy keeps of the notes of this one's file."""
        return {"title": self.title} if self.title else {}

    def _twin(self) -> Economy:
        """Return an economy that shares all with this one, but the notes of its file."""
        twin = object.__new__(Economy)
        own = self.__dict__.copy()
        own["_about"] = self._title_alone
        object.__setattr__(twin, "__dict__", own)
        return twin

    def _inherit_analysis(self, other: Economy) -> None:
        """Take over another economy's analysis, if the same goods are owned and wanted."""
        if np.array_equal(self._holdings(), other._holdings()):
            model = self._data._replace(details=other._model.details)
            self._model = with_productivity(model, np.empty(0))

    def _has_brief_passes(self) -> bool:
        model = self._data
        is_shared = not self._activities.size and not np.ptp(model.elasticities)
        return is_shared and MANY_ENTRIES <= model.shares.size < BRIEF_FLOWS

    def _incomes_at(self, prices: Array, tax_revenue: float) -> Array:
        """Return each consumer's income at these prices, with this revenue to share."""
        incomes: Array = self._data.endowments.dot(prices)
        recipients = self._revenue_shares
        if recipients is not None and self._is_taxed:
            incomes += recipients / recipients.sum() * tax_revenue
        return incomes

    def _incomes(self, point: Point) -> Array:
        return self._incomes_at(point._prices, point.tax_revenue)

    @property
    def _is_taxed(self) -> bool:
        return self._revenue_shares is not None and self._technology.is_taxed

    def _input(self, name: str, purpose: str) -> Input:
        return sensitivity.input_of(self, name, purpose)

    def _is_traded(self, point: Point) -> Mask:
        return equilibrium.traded_goods(self, point)

    def _ties(self, point: Point) -> tuple[Indices, Indices]:
        return equilibrium.ties(self, point)

    def _derivatives(self, point: Point, name: str) -> Derivatives:
        return sensitivity.differentiate(self, point, name)

    def _welfare(self, before: Point, after: Point, unit: float) -> Welfare:
        return welfare.compare(self, before, after, unit)

    def _is_hopeless(self) -> bool:
        return diagnosis.is_hopeless(self)

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        return diagnosis.diagnose(self, status, x)

    def _claim(self) -> Claim:
        from .claim import claim_of

        return claim_of(self)

    def _study(self, replacements: dict[str, Any]) -> Study:
        return study.study_of_stacks(self, replacements)

    def _study_of_list(self, economies: list[Any]) -> Study:
        return study.study_of_list(economies, Economy)

    def list_activities(self) -> list[Activity]:
        """Return the activities as `Activity` objects, even if they were given as a matrix."""
        return self._technology.as_list(self._goods)

    def excess_demand(self, prices: Any) -> Array:
        """(D,): consumers' demand less their endowments, before any transfer of taxes."""
        out = np.empty(self._goods.size)
        ask(self._data, EvaluateExcessDemand(self._as_prices(prices, "prices"), out))
        return out

    def jacobian(self, prices: Any) -> Array:
        """(D, D): entry [j, k] is the derivative of good j's excess demand by price k."""
        require_memory(2 * self._goods.size**2, "this Jacobian")
        out = np.empty((self._goods.size, self._goods.size))
        ask(self._data, DifferentiateExcessDemand(self._as_prices(prices, "prices"), out))
        return out

    def to_model(self) -> Model:
        """Return a copy of the data as a model for `nbhom.core`."""
        model, nobody = self._model, np.empty(0)
        if model.activities.size or not model.details.size:
            model = as_model(
                model.endowments, model.shares, model.elasticities, self._technology, nobody
            )
        return with_productivity(copy.deepcopy(model), self.productivity)

    def to_applied(self) -> AppliedEconomy:
        """Return the same economy as an `AppliedEconomy`, to be extended."""
        from ..applied.economy import AppliedEconomy
        from ..applied.from_markets import applied_tables

        about = {
            key: self._about[key] for key in ("title", "source", "notes") if key in self._about
        }
        consumers = dict(zip(self.consumers, self._consumer_tables(), strict=True))
        return AppliedEconomy(
            goods=self.goods,
            **applied_tables(consumers, self._working_technology.as_list(self._goods)),
            **about,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, with any productivity in its outputs. A failure harms no file."""
        document = {"format": 1, **self._about, "goods": list(self.goods)}
        document["consumers"] = dict(zip(self.consumers, self._consumer_tables(), strict=True))
        if self.activity_names:
            document["activities"] = {
                each.name: each._table() for each in self._working_technology.as_list(self._goods)
            }
        write_model(path, model_text(document))

    def _consumer_tables(self) -> Iterator[dict[str, Any]]:
        """Yield each consumer's table, as a file has it."""
        for i, elasticity in enumerate(self.elasticities.tolist()):
            table = {"elasticity": elasticity}
            for key, row in (("endowment", self.endowments[i]), ("shares", self.shares[i])):
                table[key] = {self.goods[j]: float(row[j]) for j in np.flatnonzero(row)}
            if self.revenue_shares is not None:
                table["revenue_share"] = float(self.revenue_shares[i])
            yield table

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<Economy{title}: consumers={self._consumers.size}, goods={self._goods.size}, "
            f"activities={self._activities.size}>"
        )


def _amounts(value: Any, argument: str, axes: tuple[Axis, ...]) -> Array:
    """Return an argument as an array of amounts that are not negative, or refuse it."""
    array = aligned(value, argument, axes)
    require_non_negative(array, argument, axes)
    return array


def _carried(productivity: Array, old: Axis, new: Axis) -> Array:
    """Return the productivity of new activities: by name, or else in order. A new name has 1."""
    if old.given and new.given and any(map(old.has, new.given)):
        places = map(old.position, new.given)
        return np.array([1.0 if a is None else productivity[a] for a in places])
    if old.size == new.size:
        return productivity
    if (productivity != 1).any():
        raise InputError(
            "the activities are others than those that have a productivity: give it too"
        )
    return np.ones(new.size)


def _fits_names(activities: Any, count: int) -> bool:
    """Return whether new activities are as many columns as before, with no names of their own."""
    if (labels_of(activities, "activities") or [None])[1:] not in ([], [None]):
        return False
    if isinstance(activities, Mapping):
        activities = list(activities.values())
    if isinstance(activities, list | tuple):
        return all(hasattr(row, "__len__") and len(row) == count for row in activities or [0])
    return bool(getattr(activities, "shape", ())[1:] == (count,))


def _has_other_goods(changes: dict[str, Any], goods: Axis) -> bool:
    """Return whether new endowments have another number of goods."""
    if "endowments" not in changes:
        return False
    return shape_of(changes["endowments"], "endowments")[1:] != (goods.size,)

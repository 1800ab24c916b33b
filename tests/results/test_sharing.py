"""Changing an array that a result gave out, or a copy of a model, changes nothing else."""

import pickle

import numpy as np
import pytest
from numba import njit, typed, types
from numba.experimental import jitclass
from numpy.testing import assert_equal

import nbhom
from nbhom import core


def of_equilibrium(result):
    name = next(iter(getattr(result, "parameters", ["endowments"])))
    again = nbhom.solve(result.economy, result)
    compared = nbhom.compare(result, again).to_dict()
    return result.to_dict(), result.sensitivity(name).welfare, again.prices, compared, repr(result)


def of_batch(batch):
    economies = [row.economy for row in batch]
    slopes = batch.gradient("shares", prices=np.arange(14))
    again = nbhom.solve_many(economies, start=batch)
    return batch[1].to_dict(), batch[1:].prices, batch.to_frame().to_dict(), slopes, again.steps


def of_path(path):
    return path[-1].to_dict(), path.to_dict(), path.to_frame().to_dict(), repr(path)


def taxed():
    return nbhom.models.load("two_by_two")


RESULTS = {
    "economy": (lambda: nbhom.solve(nbhom.models.load("shoven_whalley_tax")), of_equilibrium),
    "applied": (lambda: nbhom.solve(taxed()), of_equilibrium),
    "batch": (lambda: nbhom.solve_many([nbhom.models.load("hansen")] * 3), of_batch),
    "sweep": (lambda: nbhom.sweep(taxed(), "sales_tax", 0.2), of_path),
    "simulation": (lambda: nbhom.simulate(taxed(), 3, {"sales_tax": "sales_tax + 0.1"}), of_path),
}


def arrays_of(result):
    for name in dir(result):
        value = None if name.startswith("_") else getattr(result, name)
        for each in value.values() if isinstance(value, dict) else [value]:
            if isinstance(each, np.ndarray):
                yield each


@pytest.mark.parametrize("kind", RESULTS)
def test_a_results_arrays_are_the_users_own(kind):
    make, derived = RESULTS[kind]
    result = make()
    arrays = list(arrays_of(result))
    assert len(arrays) >= 4
    for array in arrays:
        array[...] = 3
    assert_equal(derived(result), derived(make()))


@njit
def from_list(prices, data):
    return data[1] * (prices * data[0]).sum() / prices - data[0]


@njit
def from_dict(prices, data):
    return 0.5 * (prices * data[0]).sum() / prices - data[0]


@pytest.mark.parametrize("copy", [core.copy_model, njit(lambda model: core.copy_model(model))])
@pytest.mark.parametrize("holder", ["list", "dict"])
def test_a_copy_of_a_model_has_its_own_lists_and_dictionaries(copy, holder):
    data = typed.List([np.array([1.0, 2.0]), np.array([0.5, 0.5])])
    if holder == "dict":
        (data := typed.Dict())[0] = np.array([1.0, 2.0])
    model = nbhom.ExcessDemand(
        from_list if holder == "list" else from_dict, 2, args=(data,)
    ).to_model()
    mine, other = copy(model), copy(model)
    mine.arg0[0][1], other.arg0[0][1] = 3.0, 9.0
    core.solve(mine, core.make_workspace(mine), prices := np.empty(2), np.empty(0))
    assert prices[0] / prices[1] == pytest.approx(3) and data[0][1] == 2


def test_what_cannot_be_copied_is_refused():
    @jitclass([("owned", types.float64[::1])])
    class Box:
        def __init__(self, owned):
            self.owned = owned

    @njit
    def excess(prices, box):
        return 0.5 * (prices * box.owned).sum() / prices - box.owned

    model = nbhom.ExcessDemand(excess, 2, args=(Box(np.ones(2)),)).to_model()
    with pytest.raises(TypeError, match=r"Box.* cannot be copied"):
        core.copy_model(model)


def test_a_simulation_keeps_no_more_than_it_counts(monkeypatch):
    counted = []
    monkeypatch.setattr("nbhom.results.simulation.require_memory", lambda n, _: counted.append(n))
    path = nbhom.simulate(taxed(), 300, {"sales_tax": "sales_tax + 0.001"})
    assert 4 * counted[0] < len(pickle.dumps(path)) - len(pickle.dumps(taxed())) < 8 * counted[0]


def test_a_slice_of_a_simulation_keeps_its_periods():
    path = nbhom.simulate(taxed(), 6, {"sales_tax": "sales_tax + 0.1"})
    late = path[3::2]
    assert late.values.tolist() == late.to_frame().index.tolist() == [3, 5] and "period 5" in repr(
        late
    )
    assert_equal(late.prices, path.prices[3::2])
    assert_equal(late[0].to_dict(), path[3].to_dict())
    assert late[1].economy.parameters["sales_tax"] == pytest.approx(0.5) and not len(path[9:])

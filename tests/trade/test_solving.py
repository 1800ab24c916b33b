"""Trade economies, against their equations written apart, exact answers and the general form."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit
from scipy.optimize import brentq

import nbhom
from nbhom import InputError, Status, World, core, solve, solve_many
from nbhom.core.operations.requests import Outcome, SolveFast

from ..support.worlds import breach, invented_world, shocked

BOTH_DEFICITS = pytest.mark.parametrize("deficits", ["fixed", "zero"])


def solved(world, economy, deficits="fixed", **options):
    result = solve(economy, **options)
    assert breach(world, result, deficits == "fixed") < 1e-8
    return result


@BOTH_DEFICITS
@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (4, 3), (9, 17), (17, 8)])
def test_shocks_to_every_input(shape, deficits):
    world = invented_world(0, *shape)
    for seed in range(5):
        solved(world, shocked(world.to_economy(4, deficits), seed), deficits)


def test_balanced_data_are_the_equilibrium():
    world = invented_world(1)
    result = solved(world, world.to_economy(5))
    np.testing.assert_allclose([result.wages, result.price_index], 1, rtol=1e-12)
    np.testing.assert_allclose(result.trade, world.trade, rtol=1e-12)
    np.testing.assert_allclose(result.output, world.trade.sum(axis=1).T, rtol=1e-12)
    assert result.tax_revenue == pytest.approx((world.trade * world.tariffs).sum())


@pytest.mark.parametrize("cost", [1.3, 30, 1e6])
def test_two_regions_have_the_wage_that_balances_their_trade(cost):
    """Welfare is then the home share to the power -1 / theta: Arkolakis and others (2012)."""
    world, theta = World([[80, 20], [20, 30]]), 4
    result = solved(world, world.to_economy(theta).replace(trade_costs=[[1, cost], [cost**2, 1]]))

    def log_gap(log_wage):  # of the first region over the second
        first, second = 20 * (cost / np.exp(log_wage)) ** -theta, 20 * cost ** (-2 * theta)
        second *= np.exp(-theta * log_wage)
        return log_wage + np.log(100 * first / (80 + first) / (50 * second / (30 + second)))

    assert np.log(result.wages[0] / result.wages[1]) == pytest.approx(
        brentq(log_gap, -20, 20, xtol=1e-14), abs=1e-8
    )
    homes = result.trade[0].diagonal() / result.incomes / [0.8, 0.6]
    np.testing.assert_allclose(result.real_income / [100, 50], homes ** (-1 / theta), rtol=1e-9)


@BOTH_DEFICITS
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_general_form_agrees(has_gaps, deficits):
    world = invented_world(2, has_gaps=has_gaps)
    economy = shocked(world.to_economy([2, 5, 9], deficits), 0)
    own, general = solved(world, economy, deficits), solve(economy.to_applied())
    unit = general.prices[-1] / own.prices[-1]
    np.testing.assert_allclose(general.prices / unit, own.prices, rtol=1e-7)
    np.testing.assert_allclose(general.incomes / unit, own.incomes, rtol=1e-7)
    np.testing.assert_allclose(general.consumption, own.consumption, rtol=1e-7, atol=1e-9)


def test_the_general_methods_take_over(monkeypatch):
    world = invented_world(3)
    economy = shocked(world.to_economy(4), 1)
    wanted, run = solve(economy), nbhom.TradeEconomy._run

    def fail(self, request, *rest):
        is_quick = isinstance(request, SolveFast)
        return Outcome(Status.STALLED, 1, 0, 0, 1, False) if is_quick else run(self, request, *rest)

    monkeypatch.setattr(nbhom.TradeEconomy, "_run", fail)
    np.testing.assert_allclose(solved(world, economy).wages, wanted.wages, rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("tariff", [3, 100, 1e4])
def test_blocs_that_barely_trade(seed, tariff):
    """What the blocs pay each other must balance, however little it is."""
    world, bloc = invented_world(seed, 12, 5), np.arange(12) < 2 + seed
    economy = world.to_economy([1.5, 2, 4, 8, 20], "zero")
    rates = economy.tariffs + tariff * (bloc[:, None] != bloc)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        flows = solved(world, economy.replace(tariffs=rates), "zero").trade.sum(axis=0)
    bought, sold = flows[bloc][:, ~bloc].sum(), flows[~bloc][:, bloc].sum()
    assert bought == pytest.approx(sold, rel=1e-5) or (doubts and tariff == 1e4)


@pytest.mark.parametrize(
    "flows", [[[5, 1, 0], [1, 3, 0], [0, 0, 4]], np.kron(np.eye(2), [[3, 1], [1, 3]])]
)
def test_regions_with_no_link_get_a_warning(flows):
    world = World(flows)
    with pytest.warns(nbhom.AccuracyWarning, match="hardly trade"):
        solved(world, world.to_economy(4).replace(tariffs=0.1))


def test_a_region_whose_income_runs_out_is_named():
    world = World([[50, 40], [2, 10]], regions=["debtor", "lender"])
    cut_off = world.to_economy(4).replace(trade_costs=5)
    result = solve(cut_off, throw=False)
    assert result.status is Status.NO_EQUILIBRIUM and np.isnan(result.trade).all()
    assert "the income of lender runs out" in result.message
    solved(world, world.to_economy(4, "zero").replace(trade_costs=5), "zero")


def test_with_tariffs_changes_only_what_it_names():
    world = World(np.ones((2, 3, 3)), tariffs=0.1, regions=list("ABC"), sectors=["x", "y"])
    economy, wanted = world.to_economy({"y": 3, "x": 2}), np.array(world.tariffs)
    wanted[1, 0, 1:] += 0.25
    np.testing.assert_array_equal(economy.with_tariffs("A", None, "y", add=0.25).tariffs, wanted)
    assert not economy.with_tariffs(rate=0).tariffs.any() and economy.tariffs.max() == 0.1
    assert economy.trade_elasticities.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda e: e.with_tariffs("A"), "one of add= and rate="),
        (lambda e: e.with_tariffs("D", add=1), "'D'"),
        (lambda e: e.with_tariffs("A", "A", add=1), "home sales"),
        (lambda e: e.with_tariffs("B", add=-1), "importer B, exporter A"),
        (lambda e: e.replace(productivity=0), "above 0"),
        (lambda e: e.replace(trade_costs=np.ones(3)), "shape"),
        (lambda e: e.replace(tarifs=0), "tariffs"),
        (lambda e: solve(e, method="paper"), "to_applied"),
        (nbhom.find_equilibria, "to_applied"),
        (
            lambda e: nbhom.compare(
                solve(e), solve(World([[9, 1], [1, 2]], regions=e.regions).to_economy(4))
            ),
            "different worlds",
        ),
        (lambda _: World([[1]], regions=5), "regions"),
        (lambda e: solve_many(e, tariffs=[0, 1], productivity=[1]), "numbers of rows"),
        (lambda _: World([[1, -1], [1, 1]]), "not negative"),
        (lambda _: World(np.ones((2, 3))), "importer by exporter"),
        (lambda _: World([[1, 1], [1, 1]], np.full((2, 1, 1), 3)), "inputs leave"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call(World([[3, 1], [1, 2]], regions=["A", "B"]).to_economy(4))


def test_series_are_aligned_by_their_labels():
    pandas, world = pytest.importorskip("pandas"), invented_world(4)

    def shuffled(table, **levels):
        index = pandas.MultiIndex.from_product(levels.values(), names=levels)
        return pandas.Series(table.ravel(), index).swaplevel(0, 1).sample(frac=1, random_state=0)

    flows = {"sector": world.sectors, "importer": world.regions, "exporter": world.regions}
    again = World(
        shuffled(world.trade, **flows),
        shuffled(world.inputs, region=world.regions, input=world.sectors, sector=world.sectors),
        tariffs=shuffled(world.tariffs, **flows),
        regions=world.regions,
        sectors=world.sectors,
    )
    for name in "trade", "tariffs", "inputs", "value_added", "final":
        np.testing.assert_array_equal(getattr(again, name), getattr(world, name))


def test_merging_keeps_every_total():
    world = invented_world(5)
    merged = world.aggregate({"union": [0, 2]}, {"goods": world.sectors[1:]})
    assert merged.regions == ("union", *world.regions[1::2]) and len(merged.sectors) == 2
    assert merged.trade[1, 0, 1] == pytest.approx(world.trade[1:, ::2, 1].sum())
    revenue = (world.trade * world.tariffs)[:, ::2].sum()
    assert (merged.trade * merged.tariffs)[:, 0].sum() == pytest.approx(revenue)
    np.testing.assert_allclose(solve(merged.to_economy(4)).wages, 1, rtol=1e-10)
    with pytest.raises(InputError, match="in 'a' and in 'b'"):
        world.aggregate({"a": [0, 1], "b": [1, 2]})


def test_the_effects_are_those_of_the_two_equilibria():
    world = invented_world(6)
    before = solve(economy := world.to_economy(4))
    after = solve(economy.with_tariffs(0, add=0.2), before)
    effects = nbhom.compare(before, after)
    gains = 100 * (after.real_income / before.real_income - 1)
    np.testing.assert_allclose(effects.regions.real_income, gains)
    imports = [each.trade[:, 0, 1:].sum() for each in (before, after)]
    assert effects.regions.imports.iloc[0] == pytest.approx(100 * (imports[1] / imports[0] - 1))
    np.testing.assert_allclose(effects.sectors.after, after.output.ravel())
    np.testing.assert_allclose(effects.trade.before, world.trade.sum(axis=0).ravel())
    assert len(effects.to_frame()) == 4 * (6 + 3 + 4)


def test_the_first_order_terms_add_up_for_a_small_change():
    """That needs balanced trade: a deficit's worth changes with prices."""
    economy = invented_world(7).to_economy(4, "zero")
    table = nbhom.compare(solve(economy), solve(economy.with_tariffs(1, add=1e-5))).regions
    total = table.terms_of_trade + table.volume_of_trade
    np.testing.assert_allclose(total, table.real_income, rtol=1e-3)


@pytest.mark.parametrize("how", ["one thread", "threads", "executor", "list"])
def test_a_batch_has_the_answers_of_its_rows(how):
    economy = invented_world(8).to_economy(4).with_tariffs(0, add=0.3)
    draws = np.random.default_rng(0).uniform(1, 9, (6, 3))
    rows = [economy.replace(trade_elasticities=each) for each in draws]
    with ThreadPoolExecutor(2) as pool:
        options = {"executor": pool} if how == "executor" else {"threads": 1 + (how == "threads")}
        stacks = {} if how == "list" else {"trade_elasticities": draws}
        batch = pickle.loads(
            pickle.dumps(solve_many(economy if stacks else rows, **stacks, **options))
        )
        gradients = batch.gradient("tariffs", welfare=[1, 0, 0, 2], **options)
    for k, row in enumerate(map(solve, rows)):
        for name in "wages", "price_index", "real_income", "output", "incomes", "consumption":
            np.testing.assert_allclose(getattr(batch, name)[k], getattr(row, name), rtol=1e-12)
        np.testing.assert_allclose(gradients[k], row.gradient("tariffs", welfare=[1, 0, 0, 2]))


def test_a_failed_row_spoils_no_other():
    economy = World([[50, 40], [2, 10]]).to_economy(4)
    batch = solve_many(economy, trade_costs=[1.01, 5])
    assert batch.success.tolist() == [True, False] and "runs out" in batch[1].message
    gradients = batch.gradient("tariffs", welfare=[1, 0])
    assert np.isfinite(gradients[0]).all() and np.isnan([*batch.wages[1], *gradients[1].flat]).all()


def test_compiled_code_changes_the_shocks():
    @njit
    def run(model, prices, levels):
        own = core.copy_model(model)
        work = core.make_workspace(own)
        own.tariffs[0, 0, 1] += 0.2
        first = core.solve(own, work, prices, levels).status
        own.productivity[1] *= 1.1
        own.trade_costs[:, 2, 3] = 1.5
        return first, core.solve(own, work, prices, levels, warm=True).status

    economy = invented_world(9).to_economy(4)
    model, prices, levels = economy.to_model(), np.empty(28), np.empty(24)
    assert run(model, prices, levels) == (Status.SOLVED, Status.SOLVED)
    productivity, costs = np.ones((4, 3)), np.ones((3, 4, 4))
    productivity[1], costs[:, 2, 3] = 1.1, 1.5
    changed = economy.with_tariffs(0, 1, 0, add=0.2)
    wanted = solve(changed.replace(productivity=productivity, trade_costs=costs))
    np.testing.assert_allclose([*prices, *levels], [*wanted.prices, *wanted.levels], rtol=1e-8)
    work = core.make_workspace(model)
    assert core.solve(model, work, prices[1:], levels).status == Status.WRONG_SIZE
    model.tariffs[0, 0, 1] = np.nan
    assert core.solve(model, work, prices, levels).status == Status.INVALID_INPUT


@pytest.mark.parametrize("names", [("exporter", "importer"), ("origin", None), ("From", "To")])
def test_axes_are_taken_by_their_names(names):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([[5, 1], [2, 7]], ["A", "B"], ["A", "B"])
    frame = frame.rename_axis(index=names[0], columns=names[1])
    for given in [frame, frame.stack()] if all(names) else [frame]:
        assert World(given).trade.tolist() == [[[5, 2], [1, 7]]]
        assert World(given).to_economy(4).replace(tariffs=given / 10).tariffs[0, 1, 0] == 0.1
    with pytest.raises(InputError, match="lacks a label"):
        World(frame.rename(index={"B": np.nan}).stack().rename_axis([None, None]))


def test_numbers_are_names_where_names_are_numbers():
    world = World(np.ones((3, 2, 2)), sectors=[1, 2, 3])
    assert world.to_economy(4).with_tariffs(sectors=1, add=1).tariffs[:, 0, 1].tolist() == [1, 0, 0]
    assert world.aggregate(sectors={"goods": [1, 2]}).sectors == ("goods", "3")
    with pytest.raises(InputError, match="unknown sector, '0'"):
        world.to_economy(4).with_tariffs(sectors=0, add=1)

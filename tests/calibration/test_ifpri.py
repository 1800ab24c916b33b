"""IFPRI's model under every closure, held to its equations as they are written here in NumPy."""

import itertools

import numpy as np
import pytest

import nbhom
from nbhom import InputError

from ..support.applied_cases import solved
from ..support.helpers import ROOT
from ..support.matrices import sam_of

A, C, F, H = ["a1", "a2", "a3"], ["c1", "c2", "c3"], ["lab", "cap"], ["rich", "poor"]
P, T = [*H, "ent"], ["trd", "trm", "tre"]
ROLES = {
    **{"activities": A, "goods": C, "factors": F, "households": H, "enterprises": "ent"},
    **{"home_margins": "trd", "import_margins": "trm", "export_margins": "tre", "stocks": "dstk"},
    **{"taxes": ["atax", "stax", "dtax"], "value_added_taxes": "vat", "tariffs": "mtax"},
    **{"export_taxes": "etax", "government": "gov", "investment": "s-i", "world": "row"},
}
SIGMA, OMEGA, ADDED, SUPPLIERS, FRISCH, ENGEL = 0.8, 1.6, 0.7, 5, -2, np.array([0.6, 1.1, 1.3])
SHOCK = {"mtax": 0.5, "vat": 1.3, "import_price": 1.05, "productivity_a1": 1.04, "stax_c2": 1.2}
SHOCK |= {"added_tax_c1": 0.02, "unit_tax_c3": 0.01}


def matrix():
    random, payments = np.random.default_rng(3), {}
    for payers, receivers, size in (
        *((A, C, 10), (A, F, 35), (A, ["atax", "vat"], 2), (C, A, 10), (C, T, 2), (T, C[2:], 6)),
        *(([c], [a], 100) for c, a in zip(C, A, strict=True)),
        *((C, ["row"], 30), (C, ["stax", "mtax"], 4), (C, ["etax"], 1), (["row"], C, 25)),
        *((F, P, 30), (F, ["dtax", "row"], 3), (["ent"], H, 15), (P, ["dtax", "s-i"], 9)),
        *(
            (H, C, 25),
            (H, A[:1], 4),
            (["atax", "vat", "stax", "mtax", "etax", "dtax"], ["gov"], 12),
        ),
        *((["gov"], C, 15), (["gov", "row"], [*H, "s-i"], 4), (["row"], ["gov"], 3)),
        *((["s-i"], C, 15), (["s-i"], ["dstk"], 2), (["dstk"], C, 1)),
    ):
        for payer, receiver in itertools.product(payers, receivers):
            payments.setdefault(payer, {})[receiver] = size * random.lognormal(0, 0.25)
    return sam_of(payments).balanced()


SAM = matrix()
CELLS = SAM.to_frame()


def cell(rows, columns):
    return np.asarray(CELLS.loc[rows, columns], float)


def calibrated(closure):
    return SAM.to_economy(
        ROLES,
        model="ifpri",
        closure=closure,
        armington=SIGMA,
        transformation=OMEGA,
        value_added=ADDED,
        suppliers=SUPPLIERS,
        frisch=FRISCH,
        income_elasticities=dict(zip(C, ENGEL, strict=True)),
    )


def mean(values, prices, elasticity):
    """The CES price index down the first axis, and each part's volume for one unit of it."""
    index = ((values * prices ** (1 - elasticity)).sum(0) / values.sum(0)) ** (1 / (1 - elasticity))
    return index, (index / prices) ** elasticity


def gaps(result, closure):
    """Every equation of the model, as a difference, at a result's prices and levels."""
    price = dict(zip(result.economy.goods, result.prices, strict=True))
    level = dict(zip(result.economy.activity_names, result.levels, strict=True))
    own = {"tax_points": 0, "tax_scale": 1, "saving_points": 0, "saving_scale": 1} | dict(
        result.parameters
    )
    pq, pd, rate = (
        np.array([price[c] for c in C]),
        np.array([price[f"{c}_home"] for c in C]),
        price["foreign_exchange"],
    )
    pxac = np.array([[price[f"{c}_from_{a}"] for c in C] for a in A])
    qa, qx, qq = (
        np.array([level[form.format(k)] for k in (1, 2, 3)])
        for form in ("a{}", "sell_c{}", "supply_c{}")
    )
    wages = np.array([[price.get(f"{f}_in_{a}") or price[f] for a in A] for f in F])
    sold, hired, uses = cell(A, C), cell(F, A), cell(C, A)
    exports, imports, (home_cost, import_cost, export_cost) = (
        cell(C, "row"),
        cell("row", C),
        cell(T, C),
    )
    duty, export_tax, pt = cell("mtax", C), cell("etax", C), pq[2]
    earned = exports - export_tax - export_cost
    home = sold.sum(0) - earned
    supply = CELLS.loc[C].sum(axis=1).to_numpy() - exports
    weights = (
        cell(C, H).sum(1)
        * supply
        / (home + (imports + duty + import_cost) * home / (home + home_cost))
    )
    cpi = weights @ pq / weights.sum()
    weights = sold.sum(0) - exports + export_cost
    index = cpi if closure["index"] == "consumer" else weights @ pd / weights.sum()
    # Trade
    pm = (rate * 1.05 * (imports + 0.5 * duty) + pt * import_cost) / (imports + duty + import_cost)
    pe = (rate * (exports - export_tax) - pt * export_cost) / earned
    pdd = (pd * home + pt * home_cost) / (home + home_cost)
    px, (qd, qe) = mean(np.array([home, earned]), np.array([pd, pe]), -OMEGA)
    parts = np.array([home + home_cost, imports + duty + import_cost])
    blend, (wanted, qm) = mean(parts, np.array([pdd, pm]), SIGMA)
    qd, qe, qm = qd * qx, qe * qx, qm * qq
    cost, bought = mean(sold, pxac, SUPPLIERS)
    tq = cell("stax", C) / supply * [1, 1.2, 1] + [0.02, 0, 0]
    by_unit = np.array([0, 0, 0.01]) * index * supply
    # Production
    taken = sold[0] / sold[0].sum() * cell(A[0], H)[:, None]
    yields = sold + np.outer([1, 0, 0], taken.sum(0))
    productivity, tva = (
        np.array([1.04, 1, 1]),
        1.3 * cell("vat", A) / (hired.sum(0) + cell("vat", A)),
    )
    added, mix = mean(hired, wages, ADDED)
    qf = hired * mix * qa / productivity
    revenue, ta = (yields * pxac).sum(1), cell("atax", A) / yields.sum(1)
    # Incomes
    yf = (wages * qf).sum(1)
    tf = cell("dtax", F) / hired.sum(1) * own["dtax"]
    given = cell(P, F) / cell(P, F).sum(0) @ ((1 - tf) * yf - cell("row", F) * rate)
    given += cell(P, "gov") * cpi + cell(P, "row") * rate
    base = CELLS[P].sum().to_numpy()
    tins = cell("dtax", P) / base * own["dtax"] * own["tax_scale"] + own["tax_points"]
    mps = cell("s-i", P) / (base - cell("dtax", P)) * own["saving_scale"] + own["saving_points"]
    rest = base - cell("dtax", P) - cell("s-i", P)
    yi = np.linalg.solve(np.eye(3) - cell(P, P) / rest * (1 - tins) * (1 - mps), given)
    spent = (yi * (1 - tins) * (1 - mps))[:2]
    basket, prices = np.hstack([cell(C, H).T, taken]), np.append(pq, pxac[0])
    beta = basket * np.append(ENGEL, np.ones(3))
    beta /= beta.sum(1, keepdims=True)
    gamma = basket + beta * rest[:2, None] / FRISCH
    qh = (gamma + beta * (spent - gamma @ prices)[:, None] / prices).sum(0)
    qg, qinv, stocks = (
        cell(C, "gov") * own["government_demand"],
        cell(C, "s-i") * level["invest"],
        cell(C, "dstk"),
    )
    taxes = tins @ yi + tf @ yf + (ta * revenue) @ qa + (tva / (1 - tva)) @ (wages * qf).sum(0)
    taxes += (tq * pq * supply + by_unit) @ qq + rate * (0.5 * 1.05 * duty @ qm + export_tax @ qe)
    gsav = taxes + rate * cell("gov", "row") - pq @ qg - cell(P, "gov").sum() * cpi
    fsav = (
        1.05 * imports @ qm + cell("row", F).sum() - exports @ qe - cell([*P, "gov"], "row").sum()
    )
    carried = np.array([0, 0, home_cost @ qd + import_cost @ qm + export_cost @ qe])
    absorption = spent.sum() + pq @ (qg + qinv + stocks)
    shares = np.array([cell(C, "gov").sum(), cell(C, ["s-i", "dstk"]).sum()])
    shares /= shares.sum() + rest[:2].sum()
    is_absorption = closure["investment"].startswith("absorption")
    equations = [
        px - cost,
        qd - wanted * qq,
        pq * supply * (1 - tq) - blend * parts.sum(0) - by_unit,
        revenue * (1 - ta) - pq @ uses - added * hired.sum(0) / productivity / (1 - tva),
        yields * qa[:, None] - sold * bought * qx - np.outer([1, 0, 0], qh[3:]),
        supply * qq - uses @ qa - qh[:3] - qg - qinv - stocks - carried,
        (mps * (1 - tins)) @ yi + gsav + rate * fsav - pq @ (qinv + stocks),
        fsav - cell("s-i", "row") if closure["world"] == "exchange_rate" else rate - index,
        own["dtax"] - 1
        if closure["government"] == "savings"
        else gsav - cell("s-i", "gov") * index,
        [pq @ qg, pq @ (qinv + stocks)] - shares * absorption
        if is_absorption
        else own["government_demand"] - 1,
        level["invest"] - 1 if closure["investment"].startswith("saving") else 0,
    ]
    for k, factor in enumerate(F):
        choice = closure["factors"].get(factor, "mobile")
        equations += {
            "mobile": [(qf - hired)[k].sum()],
            "specific": [(qf - hired)[k]],
            "unemployed": [wages[k] - index],
        }[choice]
    return np.concatenate([np.ravel(each) for each in equations])


CLOSURES = [
    {
        "government": government,
        "investment": investment,
        "world": world,
        "index": index,
        "factors": factors,
    }
    for (government, investment, world), (index, factors) in zip(
        itertools.product(
            ["savings", "tax_points", "tax_scale", "dtax"],
            [
                "investment",
                "saving_points",
                "saving_scale",
                "absorption_points",
                "absorption_scale",
            ],
            ["exchange_rate", "foreign_savings"],
        ),
        itertools.cycle(
            [
                ("consumer", {}),
                ("producer", {"cap": "specific"}),
                ("consumer", {"lab": "unemployed"}),
                ("producer", {"lab": "unemployed", "cap": "specific"}),
                ("consumer", {"cap": "specific"}),
                ("producer", {}),
                ("producer", {"lab": "unemployed"}),
            ]
        ),
    )
]


@pytest.mark.parametrize("closure", CLOSURES, ids=lambda each: "-".join(map(str, each.values())))
def test_every_closure_obeys_the_equations(closure):
    economy = calibrated(closure)
    assert economy.check() == {}
    result = solved(economy.with_parameters(**SHOCK))
    assert np.abs(result.levels - 1).max() > 0.01
    assert np.abs(gaps(result, closure)).max() < 1e-7
    grown = nbhom.solve(economy.with_parameters(scale=1.03, supply_lab=1.03, supply_cap=1.03))
    np.testing.assert_allclose(grown.levels, 1.03, rtol=1e-8)
    np.testing.assert_allclose(grown.prices, 1, rtol=1e-8)


def test_the_model_is_an_ordinary_file(tmp_path):
    economy = calibrated(CLOSURES[17])
    economy.save(tmp_path / "model.toml")
    assert nbhom.load(tmp_path / "model.toml").to_dict() == economy.to_dict()


def test_the_totals_at_the_benchmark_are_the_matrix_s():
    before = nbhom.solve(calibrated({"factors": {"lab": "unemployed"}}))
    after = nbhom.solve(before.economy.with_parameters(import_price=1.2))
    changes = nbhom.compare(before, after).to_frame()
    consumed = cell([*C, *A], H).sum()
    expected = {
        "real consumption": consumed,
        "real investment": cell(C, "s-i").sum(),
        "real absorption": consumed + cell(C, ["s-i", "gov", "dstk"]).sum(),
        "budget balance": float(cell("s-i", "gov")),
        "consumer price index": 1,
    }
    assert changes["before"]["total"][list(expected)].to_dict() == pytest.approx(expected)
    assert changes["percent"]["employment", "lab"] == pytest.approx(
        100 * (after.parameters["employment_lab"] - 1)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closure": {"government": "tax_point"}}, "did you mean 'tax_points'"),
        (
            {"closure": {"factors": {"rural": "specific"}}},
            "among the households, and not among the factors",
        ),
        (
            {
                "closure": {
                    "world": "foreign_savings",
                    "factors": dict.fromkeys(["labor", "capital"], "unemployed"),
                }
            },
            "nothing decides",
        ),
        ({"frisch": 2}, "must be below 0"),
        ({"model": "textbook", "frisch": -2}, 'is for model="ifpri"'),
        ({"roles": {"investment": ["investment", "urban"]}}, "one investment account"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        nbhom.read_sam(ROOT / "examples/island.csv").to_economy(**{"model": "ifpri"} | options)


def test_aggregating_adds_rows_and_columns():
    sam = SAM.aggregate({"homes": H, "c1": ["c1", "c2"]})
    assert sam.to_frame().loc["c1", "homes"] == pytest.approx(cell(C[:2], H).sum())
    assert len(sam.accounts) == len(SAM.accounts) - 2 and not sam.imbalances()
    for groups, message in (
        ({"c3": ["c1"]}, "not in it"),
        ({"x": ["c1"], "y": ["c1"]}, "both x and y"),
    ):
        with pytest.raises(InputError, match=message):
            SAM.aggregate(groups)

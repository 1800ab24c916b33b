"""What has been released is never taken back."""

import inspect

import numpy as np

import nbhom

from ..support.helpers import ROOT
from ..support.taxed import breach

DATA = ROOT / "tests/data"


def signature_of(function):
    signature = inspect.signature(getattr(function, "py_func", function))
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def members(prefix, thing):
    for name in dir(thing):
        if not name.startswith("_"):
            is_method = inspect.ismethod(getattr(thing, name))
            yield f"{prefix}.{name}{signature_of(getattr(thing, name)) if is_method else ''}"


def public_interface():
    built_by_users = nbhom.Economy, nbhom.AppliedEconomy, nbhom.Activity, nbhom.ExcessDemand
    for module in (nbhom, nbhom.core, nbhom.models, nbhom.plot):
        for name in module.__all__:
            thing = getattr(module, name)
            has_signature = thing in built_by_users or (
                callable(thing) and not inspect.isclass(thing)
            )
            yield f"{module.__name__}.{name}{signature_of(thing) if has_signature else ''}"
    yield from (f"Status.{status.name} = {status.value}" for status in nbhom.Status)
    yield from (f"Info.{field}" for field in nbhom.core.Info._fields)
    economy = nbhom.models.load("shoven_whalley")
    result = nbhom.solve(economy, trace=True)
    given = nbhom.ExcessDemand(np.negative, 2)
    derived = result.path, result.sensitivity("shares"), nbhom.compare(result, result)
    applied = nbhom.models.load("two_by_two")
    reformed = nbhom.solve(applied.with_parameters(sales_tax=0.1))
    for thing in (
        economy,
        economy.activities[0],
        given,
        result,
        *derived,
        nbhom.solve_many(economy),
        nbhom.prove_equilibria(nbhom.models.load("mathiesen")),
        nbhom.root(np.sin, 3),
        applied,
        reformed,
        nbhom.sweep(applied, "sales_tax", 0.1),
        reformed.to_sam(),
    ):
        yield from members(type(thing).__name__, thing)
    yield from (f"Equilibrium.to_dict()[{key!r}]" for key in result.to_dict())
    yield from (f"AppliedEquilibrium.to_dict()[{key!r}]" for key in reformed.to_dict())


def is_extended(line, offered):
    """Whether a signature lives on with further arguments, which all have defaults."""
    if line.endswith(", **unknown)"):
        line, offered = (
            line.replace(", **unknown", ""),
            [each.replace(", **unknown", "") for each in offered],
        )
    start = line.removesuffix(")") + ("" if line.endswith("()") else ", ")
    added = (each.removeprefix(start) for each in offered if each.startswith(start))
    return any(all("=" in each or each == "*" for each in rest.split(", ")) for rest in added)


def test_the_public_interface_is_as_pinned():
    offered, pinned = (
        set(public_interface()),
        set((DATA / "interface.txt").read_text().splitlines()),
    )
    assert offered - pinned == set(), "pin what is new"
    assert [line for line in pinned - offered if not is_extended(line, offered)] == []
    assert issubclass(nbhom.InputError, ValueError) and nbhom.core.Status is nbhom.Status


def test_a_file_of_format_1_opens_whole():
    economy = nbhom.load(DATA / "format_1.toml")
    assert economy.title == "Format 1" and economy.consumers == ("owner", 'the "worker"')
    assert economy.goods == ("blé", "labor", "land")
    assert economy.endowments.tolist() == [[0, 0, 3], [0, 5.5, 0]]
    assert economy.shares.tolist() == [[1, 0, 1e-3], [0.9, 0.1, 0]]
    assert economy.elasticities.tolist() == [0.5, 1] and economy.revenue_shares.tolist() == [1, 3]
    assert economy.activities == (
        nbhom.Activity(
            "farm",
            {"blé": 1},
            {"labor": 1, "land": 1 / 3, "blé": 0.1},
            0.7,
            {"land": 0.2},
            {"blé": -0.05},
        ),
        nbhom.Activity("garden", {"blé": 1}, {"labor": 4}),
    )
    assert breach(economy, nbhom.solve(economy)) < 1e-9

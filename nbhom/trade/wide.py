"""A world input-output table: from its labels and cells to what each region sells to each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..calibration.world_layout import Pair, WorldLayout
from ..errors import InputError
from ..files.sheet import Sheet
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.names import listed

# ICIO splits these countries by their kinds of firm, as into MX1 and MX2.
_PARENTS = {"CN": "CHN", "MX": "MEX"}
_TOTAL = re.compile(r"(?<![a-z])(tot|totals?|out|output|sum)(?![a-z])", re.IGNORECASE)
_DISCREPANCY = re.compile(r"(?<![a-z])disc(repanc(y|ies))?(?![a-z])", re.IGNORECASE)
# A column that is within this share of the sum of all the others is their total.
NEAR_TOTAL = 0.02


class Sales(NamedTuple):
    """What each region's sectors sell, before tariffs."""

    regions: list[str]
    sectors: list[str]
    inputs: Array  # seller, its sector, buyer, its sector
    final: Array  # seller, its sector, buyer
    notes: list[str]


class Block(NamedTuple):
    """Where a table's numbers are, and what each of those columns is."""

    rows: list[int]  # of the industries, by region and then by sector
    columns: list[int]  # of the same industries, of final demand, and then any others
    buyers: list[str]  # of final demand
    others: list[str]  # the labels of the last columns
    regions: list[str]
    sectors: list[str]


def name_of(pair: Pair) -> str:
    """Return the two labels of a row or a column as one."""
    return " ".join(filter(None, pair))


def _places(labels: list[Pair], wanted: list[Pair], noun: str) -> list[int]:
    """Return where each industry stands along one side, or refuse a gap or a label twice."""
    counts, places = Counter(labels), {pair: k for k, pair in enumerate(labels)}
    for pair in wanted:
        if counts[pair] != 1:
            raise InputError(
                f"{name_of(pair)} has {counts[pair] or 'no'} {noun}s, and must have one"
                + '; a label\'s region ends at its first "_"' * any("_" in k for _, k in wanted)
            )
    found = [places[pair] for pair in wanted]
    regions, industries = {region for region, _ in wanted}, set(wanted)
    for pair in labels[min(found) : max(found)]:
        if pair not in industries and pair[0] in regions and not _TOTAL.search(pair[1]):
            other = "column" if noun == "row" else "row"
            raise InputError(
                f"{name_of(pair)} is among the industries' {noun}s, but has no {other}"
            )
    return found


def find_block(layout: WorldLayout, headings: Sequence[str]) -> Block:
    """Return the rows and columns to read. `headings` has all the text above each column."""
    regions, sectors = (list(dict.fromkeys(each)) for each in zip(*layout.industries, strict=True))
    industries = [(region, sector) for region in regions for sector in sectors]
    require_memory(4 * len(industries) ** 2, "this table")
    rows, columns = (
        _places(layout.down, industries, "row"),
        _places(layout.across, industries, "column"),
    )
    rest = sorted(set(range(len(layout.across))) - set(columns))
    buyers = {
        k: layout.buyer(k, set(regions))
        for k in rest
        if not _TOTAL.search(name_of(layout.across[k]))
    }
    finals = {k: buyer for k, buyer in buyers.items() if buyer}
    for pair, count in Counter(layout.across[k] for k in finals).most_common(1):
        if count > 1:
            raise InputError(f"{name_of(pair)} has {count} columns, and must have one")
    others = [k for k in rest if k not in finals and k > min(columns)]
    labels = [f"{Sheet.address(0, k)[:-1]} ({headings[k] or 'no label'})" for k in others]
    return Block(
        rows, [*columns, *finals, *others], list(finals.values()), labels, regions, sectors
    )


def _parents(regions: list[str]) -> list[str]:
    """Return the region of which each is a part, or else itself."""
    parents = (_PARENTS.get(name[:2]) if re.fullmatch(r"..\d", name) else None for name in regions)
    return [parent or name for parent, name in zip(parents, regions, strict=True)]


def _gap_notes(block: Block, sold: Array, others: dict[str, Array]) -> list[str]:
    """Return how far the rows are from their totals, or refuse a column that is not understood."""
    notes, misses = [], []
    for label, column in others.items():
        if _TOTAL.search(label):
            misses += [np.abs(column - sold)] * bool(column.any())
        elif column.any() and _DISCREPANCY.search(label):
            share = np.abs(column).sum() / sold.sum()
            notes.append(f"the column {label} was left out: {share:.2g} of output")
        elif column.any():
            raise InputError(
                f"the column {label} has numbers, but is no industry, no region's final demand "
                "and no total"
            )
    gaps = min(misses, key=np.sum, default=0 * sold)
    if (share := gaps.sum() / sold.sum()) > 1e-12:
        region, sector = divmod(int(gaps.argmax()), len(block.sectors))
        notes.append(
            f"each row's sum was taken for its output, and misses its total: by {share:.2g} of "
            f"output in all, and most for {block.regions[region]} {block.sectors[sector]}"
        )
    return notes


def _final_uses(block: Block, numbers: Array) -> tuple[Array, list[str]]:
    """Return the columns of final demand, and notes on the columns after them.

    The last is a total if its numbers say so: pandas gives one with no label its neighbour's.
    """
    size, stop = len(block.rows), len(block.rows) + len(block.buyers)
    others = dict(zip(block.others, numbers[:, stop:].T, strict=True))
    sold, last = numbers[:, : stop - 1].sum(axis=1), numbers[:, stop - 1]
    if np.abs(last - sold).sum() < NEAR_TOTAL * np.abs(sold).sum():
        return numbers[:, size : stop - 1], _gap_notes(block, sold, others | {"total": last})
    return numbers[:, size:stop], _gap_notes(block, sold + last, others)


def _subtotal_notes(uses: Array, buyers: list[str]) -> list[str]:
    """Return a note if a column of final demand is about the sum of its region's others."""
    doubted, owners = [], np.array(buyers)
    for buyer in dict.fromkeys(buyers):
        own = uses[:, owners == buyer]
        misses = np.abs(2 * own - own.sum(axis=1, keepdims=True)).sum(axis=0)
        doubted += [buyer] * bool((misses < NEAR_TOTAL * np.abs(own).sum(axis=0)).any())
    return [
        f"a column of final demand of {listed(doubted)} is the sum of the region's others, and was "
        "counted too; if it is their total, leave it out"
    ] * bool(doubted)


def sales_of(block: Block, numbers: Array) -> Sales:
    """Return the sales in the numbers of a block, with any split regions merged."""
    count, sectors = len(block.regions), len(block.sectors)
    size, parents = count * sectors, _parents(block.regions)
    regions = list(dict.fromkeys(parents))
    targets = np.array([regions.index(parent) for parent in parents])
    uses, notes = _final_uses(block, numbers)
    owners = block.buyers[: uses.shape[1]]
    notes += _subtotal_notes(uses, owners)
    buyers = targets[[block.regions.index(buyer) for buyer in owners]]
    for n in set(range(len(regions))) - set(buyers.tolist()):
        raise InputError(f"{regions[n]} has no column of final demand")
    final = (uses @ np.eye(len(regions))[buyers]).reshape(count, sectors, -1)
    inputs = numbers[:, :size].reshape(count, sectors, count, sectors)
    if split := [
        name for name, parent in zip(block.regions, parents, strict=True) if name != parent
    ]:
        _, firsts = np.unique(targets, return_index=True)
        for k in sorted(set(range(count)) - set(firsts.tolist())):
            first = firsts[targets[k]]
            final[first] += final[k]
            inputs[first] += inputs[k]
            inputs[:, :, first] += inputs[:, :, k]
        inputs, final = inputs[firsts][:, :, firsts], final[firsts]
        notes.insert(
            0,
            f"{listed(split)} merged into {listed(sorted({_PARENTS[name[:2]] for name in split}))}",
        )
    return Sales(regions, block.sectors, inputs, final, notes)

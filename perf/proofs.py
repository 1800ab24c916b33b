"""Proofs: their boxes and times by size, and what they say of the search. `python -m perf.proofs`

`sizes [COUNT]` proves so many random economies of each size, and `search [COUNT]` sets proofs
beside `find_equilibria` on small ones. With neither, the paper's examples are proved.
"""

import sys
import time
import timeit
import warnings
from collections import Counter
from functools import partial

import numpy as np

import nbhom
from tests.support.reference import random_economy, violation
from tests.support.several import home_bias, is_among, small, with_zeros

EXAMPLES = "kehoe_exchange scarf_exchange kehoe_production mathiesen scarf_production hansen"
POSITIVE = (0.3, 0.6, 1, 2.5)
# No further seed of a size is begun after this.
SECONDS_A_SIZE = 8
SIZES = {
    "2 consumers, 1,000 goods": partial(random_economy, consumers=2, goods=1000),
    "5 consumers, 1,000 goods": partial(random_economy, consumers=5, goods=1000),
    "10 consumers, 10 goods": partial(random_economy, consumers=10, goods=10),
    "10 consumers, 100 goods": partial(random_economy, consumers=10, goods=100),
    "10 consumers, 1,000 goods": partial(random_economy, consumers=10, goods=1000),
    "5 consumers, 100 goods, zeros": partial(
        with_zeros, consumers=5, goods=100, elasticities=POSITIVE
    ),
    "100 consumers, 4 goods": partial(random_economy, consumers=100, goods=4),
    "100 consumers, 8 goods": partial(random_economy, consumers=100, goods=8),
    "100 consumers, 8 goods, zeros, Leontief": partial(with_zeros, consumers=100, goods=8),
    "5 consumers, 6 goods, 8 activities": partial(
        random_economy, consumers=5, goods=6, activities=8
    ),
    "the same with zeros, Leontief": partial(with_zeros, consumers=5, goods=6, activities=8),
}


def examples():
    economies = {name: nbhom.models.load(name) for name in EXAMPLES.split()}
    economies |= {f"home bias {n}": nbhom.Economy(*home_bias(n)) for n in (3, 4, 5)}
    for name, economy in economies.items():
        proof = nbhom.prove_equilibria(economy)
        proving = min(timeit.repeat(partial(nbhom.prove_equilibria, economy), number=1, repeat=5))
        solving = min(timeit.repeat(partial(nbhom.solve, economy), number=200, repeat=5)) / 200
        print(
            f"{name:17}{proof.boxes:8,} boxes {proving * 1e3:7.1f} ms = {proving / solving:7,.0f} "
            f"solves, widest {np.max(proof.upper - proof.lower):.0e}. {proof.message}"
        )


def sizes(count=100):
    print(f"{'':40}complete  boxes: median, most  seconds: median, most")
    for name, draw in SIZES.items():
        boxes, seconds, complete = [], [], 0
        for seed in range(count):
            began = time.perf_counter()
            proof = nbhom.prove_equilibria(nbhom.Economy(*draw(seed)))
            seconds.append(time.perf_counter() - began)
            boxes.append(proof.boxes)
            complete += proof.is_complete
            if sum(seconds) > SECONDS_A_SIZE:
                break
        print(
            f"{name:40}{complete:4}/{len(boxes):<4}{np.median(boxes):10,.0f}{max(boxes):10,}"
            f"{np.median(seconds):14.3f}{max(seconds):8.2f}",
            flush=True,
        )


def search(count=10_000):
    tally = Counter()
    for seed in range(count):
        arrays = small(seed)
        economy = nbhom.Economy(*arrays)
        proof = nbhom.prove_equilibria(economy)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            found = nbhom.find_equilibria(economy)
        lower = np.vstack([proof.lower, proof.undecided[:, 0]])
        upper = np.vstack([proof.upper, proof.undecided[:, 1]])
        is_short = proof.is_complete and len(found) < len(proof.equilibria)
        faults = {
            "FOUND OUTSIDE EVERY BOX": not all(
                is_among(each.prices, lower, upper) for each in found
            ),
            "PROVED, AND NO EQUILIBRIUM": any(
                violation(arrays, each.prices, each.levels) > 1e-8 for each in proof.equilibria
            ),
            "INDICES DO NOT SUM TO 1": proof.is_complete
            and sum(each.index for each in proof.equilibria) != 1,
        }
        if any(faults.values()):
            print(seed, [name for name in faults if faults[name]], flush=True)
        tally.update(
            {
                "complete": proof.is_complete,
                "with several equilibria": len(proof.equilibria) > 1,
                "the search missed one": is_short,
                "and gave no warning": is_short and not warned,
                **faults,
            }
        )
    for name, number in tally.items():
        print(f"{name:30}{number:7,} of {count:,}")


if __name__ == "__main__":
    command, *counts = sys.argv[1:] or ["examples"]
    {"examples": examples, "sizes": sizes, "search": search}[command](*map(int, counts))

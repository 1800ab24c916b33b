"""Print the gaps between IFPRI's standard model here and in GAMS, for its five test simulations.

python -m perf.ifpri FOLDER

The folder has IFPRI's test matrix `sam.csv`, its `settings.toml`, and `gams_results.csv`.
"""

import csv
import sys
import tomllib
from pathlib import Path

import numpy as np

import nbhom

SIMULATIONS = {
    "TARCUT1": ({}, {"TAR": 0.5}),
    "TARCUT2": ({"government": "tax_points"}, {"TAR": 0.5}),
    "FSAVINCR": ({}, {"foreign_savings": 1.1}),
    "PWMINCR": ({}, {"import_price": 1.1}),
    "DEVAL": ({"world": "foreign_savings", "index": "producer"}, {"exchange_rate": 1.1}),
}


def main(folder):
    settings = tomllib.loads((folder / "settings.toml").read_text("utf-8"))
    with (folder / "gams_results.csv").open(encoding="utf-8") as file:
        gams = {tuple(filter(None, row[:-1])): float(row[-1]) for row in list(csv.reader(file))[1:]}
    sam = nbhom.read_sam(folder / "sam.csv")
    for name, (closure, shock) in SIMULATIONS.items():
        economy = sam.to_economy(**settings | {"closure": settings["closure"] | closure})
        before = nbhom.solve(economy, numeraire="consumer_index")
        after = nbhom.solve(economy.with_parameters(**shock), before)
        changes = nbhom.compare(before, after).to_frame()

        def ratio(*key, name=name):
            return gams[name, *key] / gams["BASE", *key]

        levels = [
            changes["after"]["level", a] - ratio("QA", a) for a in settings["roles"]["activities"]
        ]
        keys = {c: ("PQ", c) for c in settings["roles"]["goods"] if ("BASE", "PQ", c) in gams}
        keys |= {"foreign_exchange": ("EXR",), "LAB": ("WF", "LAB")}
        prices = [
            changes["after"]["price", good] - ratio(*key) / ratio("CPI")
            for good, key in keys.items()
        ]
        gdp = changes["after"]["total", "real GDP"] / gams[name, "GDPTAB1", "REAL", "GDPMP"] - 1
        gains = changes["change"]["equivalent_variation"][settings["roles"]["households"]]
        print(
            f"{name:9} levels {np.abs(levels).max():.1e}  prices {np.abs(prices).max():.1e}  "
            f"real GDP {abs(gdp):.1e}  equivalent variations {gains.round(3).to_dict()}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))

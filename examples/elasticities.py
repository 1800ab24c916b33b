"""How much does the gain from free trade depend on elasticities that nobody knows?"""

from pathlib import Path

import numpy as np

import nbhom

DRAWS = 2000

economy = nbhom.read_sam(Path(__file__).with_name("island.csv")).to_economy()
random = np.random.default_rng(0)
elasticities = {
    "armington": random.lognormal(np.log(2), 0.4, DRAWS),
    "transformation": random.lognormal(np.log(2), 0.4, DRAWS),
    "value_added": random.uniform(0.5, 1.5, DRAWS),
}

# The benchmark is the same whatever the elasticities, so one solve serves as "before".
before = nbhom.solve(economy)
batch = nbhom.solve_many(economy.with_parameters(tariff=0), parameters=elasticities)
print(batch)

gains = np.array([nbhom.compare(before, after).equivalent_variation for after in batch])
print("Gain from dropping the tariff: 5th, 50th and 95th percentiles")
for household in ("rural", "urban"):
    low, middle, high = np.percentile(gains[:, economy.consumers.index(household)], [5, 50, 95])
    print(f"{household:8}{low:7.2f}{middle:7.2f}{high:7.2f}")

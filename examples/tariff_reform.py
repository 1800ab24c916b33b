"""Who gains if the island drops its tariff, and raises income tax to keep its revenue?

It writes tariff_reform.png.
"""

from pathlib import Path

from matplotlib.figure import Figure

import nbhom

economy = nbhom.read_sam(Path(__file__).with_name("island.csv")).to_economy()
before = nbhom.solve(economy)

# The government buys only services, so this keeps its real income.
revenue = before.incomes[economy.consumers.index("government")]
reform = economy.with_parameters(tariff=0).with_conditions(
    income_tax=f"income.government == {revenue} * price.services"
)
after = nbhom.solve(reform, start=before)
changes = nbhom.compare(before, after)
print(changes)
print(f"Income tax rates are multiplied by {after.parameters['income_tax']:.2f}.")

left, right = Figure(figsize=(8, 2.6), layout="constrained").subplots(1, 2)
nbhom.plot.welfare(changes, left)
nbhom.plot.sectors(changes, right)
left.figure.savefig("tariff_reform.png", dpi=110)

"""A Laffer curve: follow the equilibrium as a tax on work rises. It writes laffer.png."""

import numpy as np
from matplotlib.figure import Figure

import nbhom

economy = nbhom.AppliedEconomy(
    goods=["output", "time"],
    parameters={"tax": 0},
    activities={
        "work": {
            "inputs": {"time": 60},
            "outputs": {"output": {"quantity": 60, "taxes": {"state": "tax"}}},
        }
    },
    consumers={
        "household": {
            "elasticity": 2,
            "endowment": {"time": 100},
            "demand": {"output": 60, "time": 40},
        },
        "state": {"demand": {"output": 1}},
    },
)

path = nbhom.sweep(economy, "tax", 0.95, numeraire="output")
revenue = path.incomes[:, economy.consumers.index("state")]
peak = np.argmax(revenue)
print(f"Revenue peaks at {revenue[peak]:.2f}, with a tax of about {path.values[peak]:.0%}.")

ax = Figure(figsize=(6, 3.5), layout="constrained").subplots()
ax.plot(path.values, revenue)
ax.set(xlabel="tax rate", ylabel="revenue, in output")
ax.figure.savefig("laffer.png")

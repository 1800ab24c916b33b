"""Pictures of paths, sweeps, comparisons and excess demand. They need matplotlib."""

from .changes import sectors, welfare
from .demand import excess_demand
from .paths import levels, prices, simulation, sweep

__all__ = ["excess_demand", "levels", "prices", "sectors", "simulation", "sweep", "welfare"]

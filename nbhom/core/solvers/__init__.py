"""The ways to an equilibrium, and the order in which they are tried."""

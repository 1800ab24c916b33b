"""Demand, production and their derivatives. Nothing here controls a step."""

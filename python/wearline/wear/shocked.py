"""The solver for shocks in a Markov environment, which is the seasonal one with one season."""

from .seasonal import cdf_grid, lifetime, wear

__all__ = ["cdf_grid", "lifetime", "wear"]

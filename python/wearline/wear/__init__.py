"""Wear models, and the solvers that turn them into lifetimes."""

"""Wear models from inspections of several units, and the model of one inspected unit."""

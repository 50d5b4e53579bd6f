"""Periodic inspections with a wear limit for each state."""

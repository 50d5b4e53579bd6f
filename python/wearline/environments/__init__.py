"""Environments: the processes that decide how fast a unit wears."""

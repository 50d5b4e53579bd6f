"""Lifetimes and wear in a semi-Markov environment: the direct solver and the surrogate."""

//! The lifetime of a unit in a semi-Markov environment.

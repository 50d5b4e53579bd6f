//! The lifetime and the wear of a unit in a Markov environment.

pub mod generator;

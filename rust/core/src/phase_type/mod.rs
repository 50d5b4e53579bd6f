//! Phase-type laws: their distribution functions, and their fit to samples.

pub mod law;

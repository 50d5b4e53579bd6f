//! Phase-type laws: evaluation and fitting.

//! Exact simulation of paths.

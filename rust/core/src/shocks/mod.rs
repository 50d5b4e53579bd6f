//! Wear with Poisson shocks.

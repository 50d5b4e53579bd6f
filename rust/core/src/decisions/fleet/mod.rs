//! The failures of units that share one environment.

//! Replacement at wear limits, with inspections at a fixed interval.

//! Wear that grows in whole steps.

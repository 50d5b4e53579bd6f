//! The likelihood of degradation paths, and what it says of each unit.

pub mod filter;
pub mod scoring;

//! What to do about wear: when to replace a unit, and how many spares a fleet needs.

pub mod fleet;
pub mod inspection;

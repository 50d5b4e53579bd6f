//! The laws of stays, shock sizes and repairs: a user's law as a table, and phase-type laws.

pub mod algebra;
pub mod atoms;
pub mod graded;
pub mod line;
pub mod measure;
pub mod phase_type;
pub mod survival;
pub mod table;

//! The numerics of wearline. Nothing here knows Python, and matrices are row-major slices.

pub mod control;
pub mod decisions;
pub mod error;
pub mod fitting;
pub mod laws;
pub mod memory;
pub mod numerics;
pub mod repairs;
pub mod simulation;
pub mod wear;

pub use control::Control;
pub use error::{Error, Result};

//! The numerics of wearline. Nothing here knows Python, and matrices are row-major slices.

pub mod control;
pub mod error;
pub mod inversion;
pub mod linalg;
pub mod markov;
pub mod phase_type;
pub mod repairs;
pub mod seasons;
pub mod semi_markov;
pub mod shocks;
pub mod simd;
pub mod simulation;
pub mod steps;

pub use control::Control;
pub use error::{Error, Result};

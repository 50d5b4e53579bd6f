//! Dense linear algebra on real and complex row-major matrices.
//!
//! Each algorithm is written once, over an [`entry::Entry`]. A plain number as the entry gives
//! one matrix, with tuned products. A register as the entry gives a matrix in every lane.

mod entry;
mod expm;
mod lu;
mod pade;
mod peak;
mod product;
mod scaling;
mod structure;

pub use entry::{Entry, Number, Real, all_finite};
pub use expm::{Expm, MAX_SIZE, expm, expm_complex_batch, expm_real_batch};
pub use lu::{solve, solve_in_lanes};
pub use peak::multiply_adds;
pub use product::product;

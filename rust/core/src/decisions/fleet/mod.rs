//! The failures of many units that share one dose.
//!
//! Given the dose, the units are independent. `renewals` finds how often each has failed, `sums`
//! adds their counts, and `mixture` averages over the dose. `paths` simulates what that leaves out.

mod history;
mod mixture;
mod paths;
mod renewals;
mod sums;

pub use mixture::{Mixture, at_least, mixture};
pub use paths::{Cohort, Fleet, Question};
pub use renewals::Renewals;

/// Chances below this are left out.
const NEGLIGIBLE: f64 = 1e-14;

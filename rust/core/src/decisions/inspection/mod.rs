//! Periodic inspections with a wear limit for each state of the environment.
//!
//! Inspections come at a fixed interval after a unit is put in, and the unit is replaced if its
//! wear has reached the limit of the state that the environment is then in. The environment
//! carries on across replacements. Wear is on the scale on which the rates are constant.
//!
//! A Markov model is solved on a [`Lattice`]. Any other is simulated at a [`Site`].

mod cycles;
mod failure;
mod history;
mod kernel;
mod lattice;
mod limits;
mod operator;
mod programme;
mod survey;

pub use history::{Site, Window};
pub use lattice::{Landing, Lattice};
pub use survey::Survey;

#[derive(Clone, Copy)]
pub struct Costs {
    pub planned: f64,
    pub failure: f64,
    pub inspection: f64,
    /// Where a failure stays hidden until the next inspection: the cost of a unit of downtime.
    pub downtime: Option<f64>,
}

/// A policy's limits, and what it gives in the long run.
pub struct Priced {
    pub limits: Vec<f64>,
    pub cost_rate: f64,
    pub availability: f64,
}

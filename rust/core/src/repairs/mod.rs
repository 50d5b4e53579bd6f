//! A unit that alternates between up and down: its failures, its repairs and its missions.
//!
//! A law arrives as a [`measure::Law`]: atoms and a table. Sums of stays are then found either in
//! the time domain ([`convolution`]) or through their transforms ([`spectrum`]).

pub mod atoms;
pub mod convolution;
pub mod erlang;
pub mod knots;
pub mod measure;
pub mod mission;
pub mod panel;
pub mod renewal;
mod ripples;
pub mod series;
pub mod simulation;
pub mod spectrum;
pub mod table;

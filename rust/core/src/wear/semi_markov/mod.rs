//! The Markov renewal equation of a semi-Markov environment, on its true holding laws.
//!
//! A stay of length D moves a clock by `pace · D` and earns `gain · D`. The unknown is the total
//! earned when the clock reaches 1. With wear as the clock and time as the gain it is the lifetime;
//! the other way round it is the wear. Its double transform solves a linear system (`kernel`).
//! Inverting that in the clock gives the total's characteristic function: from one pole in a long
//! life (`long_life`), and otherwise by a series (`transform`), with the steps and cusps that
//! `paths` finds taken out. [`solve`] turns it into a [`curve::Curve`].

mod cover;
pub mod curve;
pub mod equation;
pub mod holding;
mod jumps;
mod kernel;
mod lattice;
mod long_life;
mod mixing;
pub mod moments;
mod paths;
mod periodicity;
mod schedule;
pub mod solve;
mod transform;
